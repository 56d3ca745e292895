"""The safety state. It starts disarmed, and only an operator's reset ever lowers it."""

from typing import Literal

from gaitloop_proto.messages.safety import OpenStop, State, StopKind

# The root cause of a stop, such as a dead service, may show itself after its first symptom.
CAUSES_COLLECTED_S = 1.5
_MAX_REASONS = 12

Phase = Literal["disarmed", "returning", "ready", "paused", "allowed", "counting", "moving", "fault", "estop"]
Order = Literal["move", "stop", "hold"]

# What each phase is called on the bus, and what its permit says.
_PHASES: dict[Phase, tuple[State, Order]] = {
    "disarmed": ("disarmed", "stop"),
    "returning": ("armed", "move"),
    "ready": ("armed", "move"),
    "paused": ("armed", "stop"),
    "allowed": ("armed", "stop"),
    "counting": ("armed", "stop"),
    "moving": ("armed", "move"),
    "fault": ("fault", "stop"),
    "estop": ("estop", "hold"),
}


class Latch:
    """Keeps the state, its reasons and its arming id."""

    def __init__(self, boot_id: str) -> None:
        self.phase: Phase = "disarmed"
        self.reasons: list[str] = []
        self.for_transfers = False
        """The latest arming was only to stand up or sit down."""
        self.changed_at = self._collecting_until = 0.0
        self._boot_id, self._changes = boot_id, 0
        self._has_been_armed = self._has_latched = False

    @property
    def arming_id(self) -> str:
        return f"{self._boot_id}-{self._changes}"

    @property
    def state(self) -> State:
        return _PHASES[self.phase][0]

    @property
    def instruction(self) -> Order:
        return _PHASES[self.phase][1]

    @property
    def is_armed(self) -> bool:
        return self.state == "armed"

    @property
    def is_latched(self) -> bool:
        return self.phase in ("fault", "estop")

    def enter(self, phase: Phase, now: float) -> None:
        """Begin a new arming id, even in the same phase: requests made in the old one are then void."""
        self.phase, self.changed_at = phase, now
        self._changes += 1
        self._has_been_armed |= self.is_armed
        if self.is_latched:
            self._has_latched, self._collecting_until = True, now + CAUSES_COLLECTED_S
        else:
            self.reasons = []

    def latch_stop(self, stop: StopKind, reason: str, now: float) -> None:
        phase: Phase = "estop" if stop == "emergency" or self.phase == "estop" else "fault"
        if phase != self.phase:
            self.enter(phase, now)
        if reason not in self.reasons and len(self.reasons) < _MAX_REASONS:
            self.reasons.append(reason)

    def latch_root_cause(self, reason: str, now: float) -> None:
        """What shows itself after this is only its symptoms, which would bury it."""
        self.latch_stop("controlled", reason, now)
        self._collecting_until = now

    def inherit(self, left: OpenStop, now: float) -> None:
        """Word that comes after a reset or an arming is old news, perhaps from a recorder that was away."""
        if not (self._has_been_armed or self._has_latched):
            self.latch_stop(left.stop, left.reason, now)

    def is_collecting_causes(self, now: float) -> bool:
        """Not before the first arming: a new supervisor would blame every service it has yet to hear."""
        return self._has_been_armed and self.is_latched and now < self._collecting_until
