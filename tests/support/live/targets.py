"""A running stack whose parts can be broken: as local processes, or as containers."""

import os
import signal
import time
from contextlib import ExitStack, closing, contextmanager, suppress

import docker
import psutil

from support.campaign import cap
from support.live.machine import WallClock, small_disk
from support.stack import Subscriber, local_stack, wait_until
from support.stalls import Unavailable

BROKER = "broker"
_LAST_DELIVERY = """
import glob, sys
from mcap.stream_reader import StreamReader
with open(max(glob.glob("/data/recordings/*.mcap")), "rb") as file:
    times_s = (getattr(record, "log_time", 0) / 1e9 for record in StreamReader(file).records)
    print(max(time_s for time_s in times_s if time_s < float(sys.argv[1])))
"""
# The child of the container's init. After `docker kill`, the engine would not start it again.
_CRASH = (
    "for stat in /proc/[0-9]*/stat; do read pid _ _ parent _ <$stat && "
    '[ "$parent" = 1 ] && kill -KILL $pid; done'
)


class Processes:
    def __init__(self, rig, clock=None):
        self.rig, self.clock = rig, clock
        self.struck_s = 0.0

    def _process(self, name):
        """Found by its log, since the launcher may have started it anew."""
        log = str(self.rig.data_dir / "logs" / f"{name}.log")
        children = psutil.Process(self.rig.launcher.pid).children()
        (found,) = (child for child in children if os.path.realpath(f"/proc/{child.pid}/fd/2") == log)
        return found

    def _signalled(self, name, number):
        process = self._process(name)
        self.struck_s = time.time()
        process.send_signal(number)
        return process

    @contextmanager
    def kill(self, name):
        self._signalled(name, signal.SIGKILL)
        yield

    @contextmanager
    def restart(self, name):
        self._signalled(name, signal.SIGTERM)
        yield

    @contextmanager
    def freeze(self, name):
        process = self._signalled(name, signal.SIGSTOP)
        try:
            yield
        finally:
            with suppress(psutil.NoSuchProcess):
                process.resume()

    @contextmanager
    def hang(self, name):
        """A freeze that only the launcher ends."""
        process = self._signalled(name, signal.SIGSTOP)
        yield
        wait_until(lambda: not process.is_running())

    def log(self, name):
        return (self.rig.data_dir / "logs" / f"{name}.log").read_text()

    def account(self, name):
        """A connection with that service's own password."""
        mqtt, password = self.rig.access["mqtt"], self.rig.data_dir / "secrets" / name / "password"
        return Subscriber(
            mqtt["host"], mqtt["port"], f"{self.rig.access['rig']}.{name}", password.read_text()
        )


class Containers:
    def __init__(self, rig, engine):
        self.rig, self._engine = rig, engine
        self.struck_s = 0.0

    def _container(self, name):
        labels = [f"com.docker.compose.project={self.rig.project}", f"com.docker.compose.service={name}"]
        (found,) = self._engine.containers.list(all=True, filters={"label": labels})
        return found

    def _victim(self, name):
        container, self.struck_s = self._container(name), time.time()
        return container

    @contextmanager
    def kill(self, name):
        self._victim(name).exec_run(["sh", "-c", _CRASH], detach=True)
        yield

    @contextmanager
    def pause(self, name):
        try:
            self._victim(name).pause()
        except docker.errors.APIError as error:
            if "unable to freeze" in str(error):  # The freezer of cgroup v1 may give up on a busy machine.
                raise Unavailable("the engine was unable to freeze the container") from None
            raise
        try:
            yield
        finally:
            self._container(name).unpause()

    @contextmanager
    def cut(self, name):
        container = self._victim(name)
        (network,) = map(self._engine.networks.get, container.attrs["NetworkSettings"]["Networks"])
        network.disconnect(container)
        try:
            yield
        finally:
            network.connect(container, aliases=[name])

    def last_delivery_s(self, before_s):
        """When the recorder last got a message."""
        done = self._container("recorder").exec_run(["python", "-c", _LAST_DELIVERY, str(before_s)])
        return float(done.output)

    def log(self, name):
        return self._container(name).logs(tail=50).decode()


@contextmanager
def processes(folder, own_machine):
    """With `own_machine`, the stack gets a small disk and a wall clock of its own, where that is possible."""
    config = folder / "rig.toml"
    config.write_text("[recorder]\nmin_free_mb = 0")
    with ExitStack() as held:
        clock = WallClock(folder / "clock") if own_machine else None
        if own_machine:
            held.enter_context(small_disk(folder / "data"))
        variables = os.environ | (clock.variables if clock else {})
        yield Processes(held.enter_context(local_stack(folder, "--config", config, env=variables)), clock)


@contextmanager
def decoding(folder):
    """A stack whose legs follow a simulated subject, who rests until cued otherwise."""
    model, config = folder / "walk-idle.model", folder / "rig.toml"
    cap.train_model(model, cap.SUBJECT)
    subject = "\n".join(f"{name} = {value}" for name, value in cap.SUBJECT.items())
    config.write_text(
        f'[fuser]\ncue_period_s = 3600\ncue_labels = ["idle"]\n[acquisition.subject]\n{subject}'
    )
    flags = ("--config", config, "--source", "sim", "--model", model, "--protocol", "continuous")
    with local_stack(folder, *flags) as rig:
        yield Processes(rig)


@contextmanager
def containers(rig):
    with closing(docker.from_env()) as engine:
        yield Containers(rig, engine)
