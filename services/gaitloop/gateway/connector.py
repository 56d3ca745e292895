"""Opens hardware outside the service's loop, again and again until it answers."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from gaitloop.gateway.choice import Choice
from gaitloop.gateway.devices.driver import Driver
from gaitloop.runtime.service import Context

log = logging.getLogger(__name__)

RETRY_S = 1.0


class Connector:
    def __init__(self, context: Context, on_connected: Callable[[Driver], None]) -> None:
        self.problem = "No exoskeleton is connected."
        self._context, self._on_connected = context, on_connected
        self._wanted: Choice | None = None
        self._trying = False

    def connect(self, choice: Choice, stale: Driver | None = None) -> None:
        self._wanted, self.problem = choice, f"Waiting for the device {choice.name} to answer."
        if stale:
            self._context.run_aside(partial(_discard, stale))
        self.retry()

    def cancel(self) -> None:
        self._wanted = None

    def retry(self) -> None:
        if self._wanted and not self._trying:
            self._trying = True
            self._context.run_aside(partial(self._try, self._wanted))

    def _try(self, choice: Choice) -> None:
        outcome: Driver | str
        try:
            outcome = choice.driver(choice.settings, self._context.data_dir)
        except Exception as error:  # Vendors' libraries and plug-ins can fail in any way.
            outcome = str(error) or repr(error)
        self._context.call_soon(partial(self._finish, choice, outcome))

    def _finish(self, choice: Choice, outcome: Driver | str) -> None:
        self._trying = False
        if choice is not self._wanted:
            if not isinstance(outcome, str):
                self._context.run_aside(partial(_discard, outcome))
            self.retry()
        elif isinstance(outcome, str):
            problem = f"Waiting for the device {choice.name}: {outcome.rstrip('.')}."
            if problem != self.problem:
                log.warning("device not opened", extra={"device": choice.name, "reason": outcome})
            self.problem = problem
        else:
            self._wanted = None
            log.info("device opened", extra={"device": choice.name})
            self._on_connected(outcome)


def _discard(driver: Driver) -> None:
    with suppress(OSError):
        driver.close()
