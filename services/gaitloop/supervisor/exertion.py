"""Walking time without a rest."""

from collections.abc import Iterator

from gaitloop.supervisor.findings import Finding
from gaitloop.supervisor.settings import SupervisorSettings

_WARNING_SHARE = 0.9


class Exertion:
    def __init__(self) -> None:
        self._walked_s = self._stood_s = 0.0
        self._checked_at: float | None = None

    def check(self, walking: bool, settings: SupervisorSettings, now: float) -> Iterator[Finding]:
        elapsed_s = 0.0 if self._checked_at is None else now - self._checked_at
        self._checked_at = now
        if walking:
            self._walked_s, self._stood_s = self._walked_s + elapsed_s, 0.0
        else:
            self._stood_s += elapsed_s
        if self._stood_s >= settings.rest_s:
            self._walked_s = 0.0
        if self._walked_s >= settings.max_walking_s:
            yield Finding(f"The walking time is used up. Rest for {settings.rest_s:g} s before going on.")
        elif self._walked_s >= _WARNING_SHARE * settings.max_walking_s:
            yield Finding("The walking time is nearly used up; a rest is due.", None)
