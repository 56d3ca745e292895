"""The accounts of one rig: their secrets, and what each may do on the broker."""

import secrets
from dataclasses import dataclass, field
from pathlib import Path

from gaitloop.runtime.environment import Environment, username
from gaitloop.runtime.settings import Values
from gaitloop.storage import write_atomically
from gaitloop_proto import topics
from gaitloop_proto.base import SERVICES

TELEMETRY = "telemetry"
ACCOUNTS: tuple[str, ...] = (*SERVICES, TELEMETRY)
PRIVATE = 0o600


@dataclass(frozen=True)
class Grant:
    """One MQTT account, with the filters that it may read and write."""

    username: str
    password: str = field(repr=False)
    reads: str
    writes: list[str]


def create_secrets(secrets_dir: Path) -> None:
    """Generate those that are missing, and leave the others as they are."""
    secrets_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    for owner, name in [*((account, "password") for account in ACCOUNTS), ("console", "token")]:
        path = secrets_dir / owner / name
        path.parent.mkdir(mode=0o700, exist_ok=True)
        if not path.exists():
            write_atomically(path, secrets.token_hex(24).encode(), PRIVATE)


def grants(environment: Environment) -> list[Grant]:
    rig = environment.rig
    writes: dict[str, list[str]] = {service: topics.writable(rig, service) for service in SERVICES}
    return [
        Grant(
            username(rig, account),
            environment.secret(account, "password"),
            reads=topics.prefix(rig) + "#",
            writes=writes.get(account, []),
        )
        for account in ACCOUNTS
    ]


def credentials(environment: Environment) -> Values:
    """What an outside program needs: the REST token, and the MQTT account that can only read."""
    account = environment.account(TELEMETRY)
    return {
        "url": f"http://{environment.http_host}:{environment.http_port}",
        "token": environment.secret("console", "token"),
        "rig": environment.rig,
        "mqtt": {
            "host": account.host,
            "port": account.port,
            "username": account.username,
            "password": account.password,
        },
    }
