"""`gaitloop stack`: prepares the containers of docker compose, and looks at them from the host."""

import argparse
import json
import os
from dataclasses import asdict

from gaitloop.launcher import mosquitto
from gaitloop.launcher.accounts import create_secrets, credentials
from gaitloop.runtime.environment import Environment

_CONTAINER_MQTT = ("0.0.0.0", 1883)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    status = actions.add_parser("status", help="show each container; exit with 1 unless all are healthy")
    status.add_argument(
        "--project",
        metavar="NAME",
        default=os.environ.get("COMPOSE_PROJECT_NAME"),
        help="only this compose project",
    )
    status.add_argument("--json", action="store_true", help="print JSON")
    actions.add_parser("prepare", help="in the setup container: make missing secrets and the broker's files")
    actions.add_parser(
        "credentials", help="in the setup container: print the token and the read-only account"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.action == "status":
        return _status(arguments.project, arguments.json)
    environment = Environment.read()
    if arguments.action == "prepare":
        create_secrets(environment.secrets_dir)
        mosquitto.configure(environment, *_CONTAINER_MQTT)
        print("Secrets are in place. To see yours: docker compose run --rm setup stack credentials")
    else:
        print(json.dumps(credentials(environment)))
    return 0


def _status(project: str | None, as_json: bool) -> int:
    from gaitloop.launcher.containers import containers

    found = containers(project)
    if as_json:
        print(json.dumps([asdict(container) for container in found]))
    else:
        rows = [["PROJECT", "SERVICE", "STATE", "RESTARTS", "PORTS"]]
        rows += [[c.project, c.service, c.state, str(c.restarts), " ".join(c.ports)] for c in found]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            print("  ".join(map(str.ljust, row, widths)).rstrip())
    return 0 if all(container.state == "healthy" for container in found) else 1
