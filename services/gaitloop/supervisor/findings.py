"""What a check reports, and how it avoids tripping on one noisy sample."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gaitloop_proto.messages.safety import StopKind


class Finding(NamedTuple):
    """Something wrong. With no `stop` it is only a warning."""

    reason: str
    stop: StopKind | None = "controlled"
    blocks_arming: bool = False
    """For a warning. Whatever stops the legs blocks arming anyway."""
    warns: bool = True
    """False for what is expected, and so is listed only among the reasons why arming would fail."""
    is_of_walking: bool = False
    """Standing up and sitting down do not need what it is about."""


def of_walking(findings: Iterable[Finding]) -> Iterator[Finding]:
    """The same findings, as no obstacle to a rig that is armed only to stand up or sit down."""
    return (finding._replace(is_of_walking=True) for finding in findings)


class Debounce:
    """Tells whether a condition has held without a break for long enough."""

    def __init__(self) -> None:
        self._since: dict[object, float] = {}

    def lasts(self, key: object, condition: bool, duration_s: float, now: float) -> bool:
        if not condition:
            self._since.pop(key, None)
            return False
        return now - self._since.setdefault(key, now) >= duration_s
