"""Starts the real compose stack, under a name and on ports of its own."""

import json
import os
import secrets
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

from support.stack import Rig, gaitloop, wait_until

ROOT = Path(__file__).parents[2]


@cache
def _compose_program():
    plugin = subprocess.run(["docker", "compose", "version"], capture_output=True).returncode == 0
    return ["docker", "compose"] if plugin else ["docker-compose"]


def _free_ports(*names):
    with ExitStack() as held:
        servers = {name: held.enter_context(socket.create_server(("127.0.0.1", 0))) for name in names}
        return {name: str(server.getsockname()[1]) for name, server in servers.items()}


def docker(*arguments):
    return subprocess.run(["docker", *arguments], capture_output=True, text=True, timeout=300)


class ComposeRig(Rig):
    def __init__(self, variables):
        super().__init__(access=None)
        self.project = f"gaitloop-test-{secrets.token_hex(3)}"
        self._variables = os.environ | {
            "COMPOSE_PROJECT_NAME": self.project,
            "GAITLOOP_TAG": "test",
            "GAITLOOP_BIND": "",
            **_free_ports("GAITLOOP_HTTP_PORT", "GAITLOOP_MQTT_PORT", "GAITLOOP_INNER_PORT"),
            **variables,
        }

    def compose(self, *arguments):
        command = [*_compose_program(), *map(str, arguments)]
        done = subprocess.run(
            command,
            cwd=ROOT,
            env=self._variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=1200,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def gaitloop(self, *arguments):
        """Runs a command in a container of its own."""
        return self.compose("run", "--rm", "-T", "setup", *arguments)

    def container(self, service):
        labels = (f"com.docker.compose.project={self.project}", f"com.docker.compose.service={service}")
        return docker("ps", "-aq", *(f"--filter=label={label}" for label in labels)).stdout.split()[0]

    def inspect(self, service):
        return json.loads(docker("inspect", self.container(service)).stdout)[0]

    def stack_status(self, *arguments):
        return gaitloop("stack", "status", "--project", self.project, *arguments)

    def wait_until_healthy(self):
        wait_until(lambda: self.stack_status().returncode == 0, lambda: self.stack_status().stdout)


@contextmanager
def compose_stack(prepare=None, **variables):
    """Builds the images, runs `docker compose up`, and yields once every container is healthy."""
    rig = ComposeRig(variables)
    try:
        if prepare:
            rig.compose("build")
            rig.gaitloop(*prepare)
        rig.compose("up", "--detach", "--build")
        rig.access = json.loads(rig.gaitloop("stack", "credentials"))
        rig.wait_until_healthy()
        yield rig
    finally:
        print(rig.compose("logs", "--no-color", "--tail", "20"))  # pytest shows it when a test fails.
        rig.compose("down", "--volumes", "--timeout", "5")
