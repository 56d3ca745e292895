"""Permission to move, and why it was withdrawn."""

from typing import Literal

from gaitloop_proto.base import ArmingId, Fraction, Message, Part, TransferAction

PERMIT_LEASE_S = 0.25
ESTOP_REASON = "The emergency stop was pressed."
RESTART_REASON = "The safety supervisor restarted while the exoskeleton was armed."
NO_STRIDE_REASON = (
    "The legs are in a pose that neither walking nor sitting has, so arming will not move them. "
    "Switch the drives off, bring the legs to standing, or to sitting with the feet under the knees, "
    "and switch them on again."
)

State = Literal["disarmed", "armed", "fault", "estop"]
StopKind = Literal["controlled", "emergency"]


class Trip(Part):
    """A stop that the gateway has latched. Only a permit that names its id clears it."""

    id: str
    """Names this stop."""
    stop: StopKind
    """Its kind."""
    reason: str
    """Why it happened, in words for the operator."""


class OpenStop(Part):
    """What an earlier supervisor left behind with no reset: a latched stop, or an armed rig."""

    stop: StopKind
    """Its kind."""
    reason: str
    """Why it happened, in words for the operator."""


class Transfer(Part):
    """A standing up or a sitting down that the operator has ordered or allowed."""

    action: TransferAction
    """Which of the two."""
    stage: Literal["allowed", "counting", "moving"]
    """`allowed` waits for the wearer's decision, and `counting` is the count-down."""
    remaining_s: float
    """How much longer the wait or the count-down lasts."""


class TransferWish(Message):
    """The wearer's decision about a transfer that the operator has allowed, or that is under way."""

    epoch: ArmingId
    goes_ahead: bool
    """True starts the count-down. False is the wearer's stop."""
    source: str
    """The decoder's name."""
    confidence: Fraction
    """How sure the sender is, from 0 to 1."""

    @property
    def is_stop(self) -> bool:
        return not self.goes_ahead


class SafetyState(Message):
    """The supervisor's verdict."""

    state: State
    """Only in `armed` may the legs move."""
    epoch: ArmingId
    reasons: list[str] = []
    """Why the state is `fault` or `estop`."""
    arm_blockers: list[str] = []
    """Why arming would fail now."""
    warnings: list[str] = []
    """What the operator should know. A warning stops nothing."""
    paused: bool = False
    """Armed, but the legs finish their step and nothing starts them until the operator resumes."""
    arming_notice: str = ""
    """The motion that arming or resuming would itself cause, if any, such as the return to standing."""
    returning: bool = False
    """Armed, and on the slow way back to standing. The arming id changes there, so no command waits."""
    transfer: Transfer | None = None
    """Armed, and about to stand up or sit down, or doing so. Nothing can start a walk meanwhile."""
    for_transfers: bool = False
    """Armed only to stand up or sit down, and so paused in between."""
    transfer_blockers: list[str] = []
    """Why arming only to stand up or sit down would fail now."""


class Permit(Message):
    """The lease without which the gateway does not move.

    It echoes a reading of the gateway's own clock and ends 0.25 s after that reading. So a delayed or
    replayed permit is worthless, and no two clocks need to agree.
    """

    epoch: ArmingId
    order: Literal["move", "stop", "hold"]
    """`stop` asks for a controlled stop, `hold` for an emergency stop."""
    gateway_boot_id: str
    """The run of the gateway that it is for."""
    gateway_time_s: float
    """The reading of that gateway's clock from which it lasts."""
    reason: str = ""
    """Set for a fault, which the gateway then latches too, so that it outlives the supervisor."""
    cleared_trip: str | None = None
    """The id of the latched stop that the operator has reset."""
    return_only: bool = False
    """With `move`: allows the return to standing and nothing else. No other permit allows that return."""
    transfer: TransferAction | None = None
    """With `move`: allows that transfer, once, and nothing else. No other permit allows one."""
    transfer_s: float = 0.0
    """How long that transfer is to take."""
