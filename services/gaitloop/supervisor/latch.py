"""The safety state. It starts disarmed, and only an operator's reset ever lowers it."""

from typing import Literal

from gaitloop_proto.messages.safety import OpenStop, State, StopKind

# The root cause of a stop, such as a dead service, may show itself after its first symptom.
REASONS_GATHERED_S = 1.5
_MAX_REASONS = 12
_ORDERS: dict[State, Literal["move", "stop", "hold"]] = {
    "armed": "move",
    "disarmed": "stop",
    "fault": "stop",
    "estop": "hold",
}


class Latch:
    def __init__(self, boot_id: str) -> None:
        self.state: State = "disarmed"
        self.reasons: list[str] = []
        self.changed_at = self._gathering_until = 0.0
        self._boot_id, self._changes = boot_id, 0
        self._visited: set[State] = {self.state}

    @property
    def epoch(self) -> str:
        return f"{self._boot_id}-{self._changes}"

    @property
    def order(self) -> Literal["move", "stop", "hold"]:
        return _ORDERS[self.state]

    @property
    def is_latched(self) -> bool:
        return self.state in ("fault", "estop")

    def enter(self, state: State, now: float) -> None:
        """Begin a new epoch, even in the same state: requests made in the old one are then void."""
        self.state, self.changed_at = state, now
        self._gathering_until = now + REASONS_GATHERED_S
        self._changes += 1
        self._visited.add(state)
        if not self.is_latched:
            self.reasons = []

    def trip(self, stop: StopKind, reason: str, now: float) -> None:
        state: State = "estop" if stop == "emergency" or self.state == "estop" else "fault"
        if state != self.state:
            self.enter(state, now)
        if reason not in self.reasons and len(self.reasons) < _MAX_REASONS:
            self.reasons.append(reason)

    def trip_for_root_cause(self, reason: str, now: float) -> None:
        """What shows itself after this is only its symptoms, which would bury it."""
        self.trip("controlled", reason, now)
        self._gathering_until = now

    def inherit(self, left: OpenStop, now: float) -> None:
        """Word that comes after a reset or an arming is old news, perhaps from a recorder that was away."""
        if self._visited == {"disarmed"}:
            self.trip(left.stop, left.reason, now)

    def is_gathering_reasons(self, now: float) -> bool:
        """Not before the first arming: a new supervisor would blame every service it has yet to hear."""
        return "armed" in self._visited and self.is_latched and now < self._gathering_until
