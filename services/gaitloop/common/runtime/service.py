"""The base of every service. It does no I/O of its own, so it runs on a real or a simulated clock."""

import hashlib
import json
import logging
from collections.abc import Callable
from contextlib import nullcontext, suppress
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Generic

from pydantic import ValidationError

from gaitloop.common.errors import SettingError, UserError
from gaitloop.common.runtime.bus import Bus
from gaitloop.common.runtime.clock import Clock
from gaitloop.common.runtime.limits import Widening
from gaitloop.common.runtime.priority import relaxed
from gaitloop.common.runtime.settings import (
    S,
    SettingsStore,
    Values,
    corrected,
    field_errors,
    merged,
    patched,
)
from gaitloop_proto import topics
from gaitloop_proto.base import ServiceName
from gaitloop_proto.messages import (
    ConfigRequest,
    ConfigState,
    FieldError,
    Fitting,
    Heartbeat,
    Reply,
    Request,
    SafetyState,
    VisitState,
)
from gaitloop_proto.messages.safety import RESTART_REASON, OpenStop

log = logging.getLogger(__name__)

_FAILURE_SHOWN_S = 2.0
_CORRECT_ALL = (
    "The stored settings cannot be used. Correct all that are wrong in one change; "
    "null removes a name that is no setting."
)


@dataclass(frozen=True)
class Context:
    """All that a service is given of the outside world."""

    bus: Bus
    clock: Clock
    data_dir: Path
    call_soon: Callable[[Callable[[], None]], None]
    """Runs a function in the service's loop. The only thing that another thread may call."""
    run_in_thread: Callable[[Callable[[], None]], None]
    """Runs a slow function outside the loop, after those that were given earlier."""


@dataclass
class Timer:
    """An action that a service wants repeated."""

    period_s: float
    action: Callable[[], None]
    own_thread: bool = False
    """Keeps time apart from the network, for a servo loop. If it raises, the process ends."""
    due_s: float | None = None
    """When that thread's present or next tick is due."""


class Service(Generic[S]):
    """Subclasses subscribe and set timers in `setup`, and take up their settings in `apply`."""

    name: ClassVar[ServiceName]
    defaults: S
    uses_fitting: ClassVar[bool] = False

    def __init__(self, context: Context) -> None:
        self.context, self.bus, self.now = context, context.bus, context.clock
        self.settings = self.defaults
        self.timers: list[Timer] = []
        self.safety: SafetyState | None = None
        self._store = SettingsStore(context.data_dir, self.name)
        self._settings_problem: str | None = None
        self._overruled: list[Widening] = []
        self._failure: tuple[float, str] | None = None
        self._open_stop: OpenStop | None = None
        self.fitting: Fitting | None = None
        self.fitting_id = ""
        self._announced_visit: VisitState | None = None
        self._refused_fitting: tuple[str, str] | None = None
        """Its id, and why it was refused."""

        self.bus.subscribe(topics.CONFIG_REQUEST, self._on_config_request, key=self.name)
        if topics.SAFETY_STATE.publisher != self.name:
            self.bus.subscribe(topics.SAFETY_STATE, self._on_safety_state)
        if self.uses_fitting:
            self.bus.subscribe(topics.VISIT, self._on_visit_state)
            self.every(topics.HEARTBEAT.period_s, self._take_up_fitting)
        self.every(topics.HEARTBEAT.period_s, self.beat)
        self.setup()
        try:
            asked = self._store.read(self.defaults)
            self._overruled = asked.overruled
            self.settings = self._store.validated(asked, self.defaults)
            self.apply(self.settings, frozenset(type(self.settings).model_fields))
        except UserError as error:
            # Stay up and say so: the setting can then be corrected over REST.
            self._settings_problem = str(error)
            log.error("settings not applied", extra={"reason": str(error)})

    def setup(self) -> None:
        """Create state, subscribe and set timers. `self.settings` still holds the defaults."""

    def apply(self, settings: S, touched: frozenset[str]) -> None:
        """Take up settings, of which `touched` were just set; or raise `SettingError` and change nothing."""

    def fit(self) -> None:
        """Take up `self.fitting`, which has changed; or raise `UserError` and change nothing."""

    def fitting_in_force(self) -> str:
        """The id for the heartbeat. The supervisor arms only when all services give the console's."""
        return self.fitting_id

    def refusals(self, settings: S) -> list[str]:
        """Why `self.settings` may not give way to these now, besides what is locked while armed."""
        return []

    def rehearse(self, settings: S) -> None:
        """Do the slow part of `apply`, such as importing a reader, in another thread. Change nothing."""

    def settings_schema(self) -> Values:
        """The JSON Schema of the settings. A service adds the settings of the plug-ins that it uses."""
        return deepcopy(self.settings.model_json_schema())

    def problems(self) -> list[str]:
        """Why the service cannot do its job, in a therapist's words. One stops the legs and blocks arming."""
        return []

    def warnings(self) -> list[str]:
        return []

    def close(self) -> None:
        """Release what the service holds."""

    def is_armed(self) -> bool:
        return self.safety is not None and self.safety.state == "armed"

    def every(self, period_s: float, action: Callable[[], None], *, own_thread: bool = False) -> Timer:
        self.timers.append(Timer(period_s, action, own_thread))
        return self.timers[-1]

    def on_connect(self) -> None:
        self._publish_config()
        self.beat()

    def on_failure(self, error: Exception) -> None:
        """A handler raised. The service goes on, but is unfit for a while, which stops the legs."""
        if not self._recent_failure():
            log.error("handler failed", exc_info=error)
        self._failure = (self.now(), f"The {self.name} service had an internal error ({error!r:.200}).")

    def all_problems(self) -> list[str]:
        own = [self._settings_problem] if self._settings_problem else self.problems()
        unfitted = [self._refused_fitting[1]] if self._refused_fitting else []
        return own + unfitted + self._recent_failure()

    def all_warnings(self) -> list[str]:
        return [*map(self._store.warning, self._overruled), *self.warnings()]

    def beat(self) -> None:
        """Send a heartbeat. Call it too when a problem appears, so that it is known at once."""
        locked = self.settings.model_dump(mode="json", include=set(self.settings.locked_while_armed))
        heartbeat = Heartbeat(
            service=self.name,
            problems=self.all_problems(),
            warnings=self.all_warnings(),
            locked_config_id=_digest(locked | {"fitting": self.fitting_id}),
            fitting_id=self.fitting_in_force(),
            dropped=self.bus.dropped,
            open_stop=self._open_stop,
        )
        self.bus.publish(topics.HEARTBEAT, heartbeat)

    def answer(self, request: Request, refusals: list[str], result: Values | None = None) -> None:
        outcome = "refused" if refusals else "done"
        self._reply(request, {"outcome": outcome, "reasons": refusals, "result": result or {}})

    def answer_invalid(self, request: Request, error: SettingError) -> None:
        self._reply(
            request, {"outcome": "invalid", "errors": [FieldError(field=error.field, message=str(error))]}
        )

    def _reply(self, request: Request, fields: Values) -> None:
        self.bus.publish(topics.REPLY, Reply(service=self.name, request_id=request.request_id, **fields))

    def _recent_failure(self) -> list[str]:
        recent = self._failure and self.now() - self._failure[0] < _FAILURE_SHOWN_S
        return [self._failure[1]] if self._failure and recent else []

    def _on_safety_state(self, safety: SafetyState) -> None:
        """Every service remembers a stop for the supervisor, which may restart together with the gateway."""
        before, self.safety = self.safety, safety
        if safety.state != "disarmed":
            self._open_stop = None
        elif before and before.boot_id != safety.boot_id and before.state != "disarmed":
            self._open_stop = OpenStop(
                stop="emergency" if before.state == "estop" else "controlled",
                reason=before.reasons[0] if before.reasons else RESTART_REASON,
            )
            self.beat()

    def _on_visit_state(self, visit: VisitState) -> None:
        self._announced_visit = visit
        self._take_up_fitting()

    def _take_up_fitting(self) -> None:
        """Never while the legs may move. A refused one is tried again when it or the settings change."""
        visit, refused = self._announced_visit, self._refused_fitting
        if visit is None or (refused and refused[0] == visit.fitting_id):
            return
        self._refused_fitting = None
        if visit.fitting_id == self.fitting_id or self.is_armed():
            return
        before, self.fitting, self.fitting_id = (
            (self.fitting, self.fitting_id),
            visit.fitting,
            visit.fitting_id,
        )
        try:
            with relaxed():
                self.fit()
        except UserError as error:
            self.fitting, self.fitting_id = before
            self._refused_fitting = visit.fitting_id, f"The fitting cannot be used. {error}"
        self.beat()

    def _on_config_request(self, request: ConfigRequest) -> None:
        """A loop that loads a library falls silent, and would be taken for hung."""
        if self.is_armed() or not request.patch:
            return self._configure(request)

        def rehearse_first() -> None:
            with suppress(Exception):  # The real attempt meets the same error, and reports it.
                self.rehearse(self._patched(request.patch))
            self.context.call_soon(lambda: self._configure(request))

        return self.context.run_in_thread(rehearse_first)

    def _configure(self, request: ConfigRequest) -> None:
        if request.if_match is not None and _digest(self._values()) not in request.if_match.split(","):
            reasons = [f"The settings of {self.name} have changed since they were read. Read them again."]
            return self._reply(request, {"outcome": "outdated", "reasons": reasons})
        try:
            # Only a disarmed rig loads files, and an armed one cannot afford a lower priority.
            with nullcontext() if self.is_armed() else relaxed():
                refusals = self._reconfigure(request.patch) if request.patch else []
        except ValidationError as error:
            return self._reply_invalid(request, field_errors(error)[:20])
        except SettingError as error:
            return self._reply_invalid(request, [FieldError(field=error.field, message=str(error))])
        except (OSError, UserError) as error:
            reasons = [f"The settings could not be stored, so they are unchanged: {error}"]
            return self._reply(request, {"outcome": "not_stored", "reasons": reasons})
        values, outcome = self._values(), "refused" if refusals else "done"
        return self._reply(
            request, {"outcome": outcome, "reasons": refusals, "result": values, "etag": _digest(values)}
        )

    def _reply_invalid(self, request: ConfigRequest, errors: list[FieldError]) -> None:
        reasons = [_CORRECT_ALL] if self._settings_problem else []
        self._reply(request, {"outcome": "invalid", "errors": errors, "reasons": reasons})

    def _patched(self, patch: Values) -> S:
        """After a failed start the defaults stand in. Patching those would lose every stored value."""
        if self._settings_problem:
            return corrected(self.defaults, self._store.read(self.defaults).values, patch)
        return patched(self.settings, patch)

    def _values(self) -> Values:
        """What a patch would change: the settings in force, or the stored ones that wait to be corrected."""
        if self._settings_problem:
            with suppress(UserError):
                stored = json.dumps(self._store.read(self.defaults).values)
                sendable = json.loads(stored, parse_constant=str)  # No message can carry NaN.
                return merged(self.defaults.model_dump(mode="json"), sendable)
        return self.settings.model_dump(mode="json")

    def _reconfigure(self, patch: Values) -> list[str]:
        old, new = self.settings, self._patched(patch)
        # After a failed start nothing was taken up, so everything must be.
        touched = frozenset(type(new).model_fields if self._settings_problem else patch)
        if self.is_armed():
            locked = sorted(key for key in new.locked_while_armed if getattr(new, key) != getattr(old, key))
            if locked:
                return [f"{key} cannot change while armed; disarm first." for key in locked]
            if self._settings_problem and new.locked_while_armed:
                return [f"The settings of {self.name} cannot be corrected while armed; disarm first."]
            touched -= new.locked_while_armed
        if refusals := self.refusals(new):
            return refusals
        self.apply(new, touched)
        try:
            stored = new.model_dump(mode="json", include=set(patch))
            self._store.keep(stored, dropped=patch.keys() - stored.keys())
        except (OSError, UserError):
            if not self._settings_problem:
                self.apply(old, touched)
            raise
        self.settings, self._settings_problem, self._refused_fitting = new, None, None
        self._overruled = [each for each in self._overruled if each.keys[0] not in patch]
        log.info("settings changed", extra={"keys": sorted(patch)})
        self._publish_config()
        self.beat()
        return []

    def _publish_config(self) -> None:
        values = self._values()
        state = ConfigState(
            service=self.name,
            values=values,
            json_schema=self.settings_schema(),
            locked_while_armed=sorted(self.settings.locked_while_armed),
            etag=_digest(values),
        )
        self.bus.publish(topics.CONFIG, state)


def _digest(values: Values) -> str:
    return hashlib.blake2s(json.dumps(values).encode(), digest_size=6).hexdigest()
