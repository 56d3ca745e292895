"""Runs a baseline beside the rig. Each yields a list that holds its measurements after the block."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from gaitloop.bench import bare
from gaitloop.bench.rig import Rig, RigFailure
from gaitloop.launcher import brokers
from gaitloop.launcher.accounts import create_secrets
from gaitloop.launcher.children import Child, python_module
from gaitloop.launcher.claims import HOST, reserved_ports
from gaitloop.runtime.environment import Environment


@contextmanager
def bare_relay(rig: Rig) -> Iterator[list[float]]:
    """Delays in ms. It has a Mosquitto of its own, since the rig's admits no stranger."""
    with ExitStack() as held:
        place = _place(rig, held.enter_context(reserved_ports(0, 0))[1])
        create_secrets(place.secrets_dir)
        broker = _started(brokers.candidates("mosquitto", place)[0], held)
        if not brokers.comes_up(broker, place):
            raise RigFailure(f"The relay's broker did not start: {broker.last_words()}")
        broker.hurry()
        for index, (role, _, _) in enumerate(bare.RELAY):
            last = _started(Child(role, python_module(bare.__name__, str(index)), place), held)
        yield from _printed(last, rig)


@contextmanager
def bare_sleep_loop(rig: Rig) -> Iterator[list[float]]:
    """Lateness in microseconds."""
    with ExitStack() as held:
        loop = Child("sleep", python_module(bare.__name__, "sleep"), _place(rig, 1))
        yield from _printed(_started(loop, held), rig)


def _place(rig: Rig, mqtt_port: int) -> Environment:
    folder = rig.data_dir.with_name("baseline")
    folder.mkdir(exist_ok=True)
    return Environment("baseline", folder, folder / "secrets", HOST, mqtt_port, None, HOST, 1)


def _started(child: Child, held: ExitStack) -> Child:
    child.start()
    held.callback(child.kill)
    return child


def _printed(child: Child, rig: Rig) -> Iterator[list[float]]:
    rig.wait_until(lambda: child.log.stat().st_size > 0, "get its baseline")
    values: list[float] = []
    yield values
    if child.process:
        child.process.terminate()
        child.process.wait()
    try:
        values += map(float, child.log.read_text().split()[1:])  # The first found the caches cold.
    except ValueError:
        raise RigFailure(f"The baseline failed: {child.last_words()}") from None
