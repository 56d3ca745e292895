"""From a decision to the legs: commands, trajectories and what the device reports."""

from typing import Literal, Self

from pydantic import Field, model_validator

from gaitloop_proto.base import (
    JOINTS,
    MAX_SPEED_KMH,
    ArmingId,
    Fraction,
    Joint,
    Message,
    Mode,
    Part,
    Posture,
    Side,
    Speed,
    TransferAction,
)
from gaitloop_proto.messages.safety import Trip

MAX_TRAJECTORY_POINTS = 512

Pose = Literal["standing", "in-stride", "seated", "half-way", "out-of-stride"]


class Evidence(Part):
    """A decision or an operator's command that contributed to the target."""

    source: str
    """`operator`, a decoder's name, or `fuser` when it acts by itself."""
    action: str
    """The class that was decoded, or the operator's action."""
    confidence: Fraction
    """How sure the sender is, from 0 to 1."""


class Command(Message):
    """The one target that the legs should follow."""

    epoch: ArmingId
    speed_kmh: Speed
    """The target speed. Zero means stand."""
    max_speed_kmh: Speed = MAX_SPEED_KMH
    """Keeping in step with the person may quicken the walk, but never beyond this."""
    step: int = Field(default=0, ge=0)
    """A higher number than before asks for one right and one left step from standing; 0 ends them."""
    protocol: str
    """The protocol in force: `manual`, `continuous` or `cued`."""
    uses_decoders: bool
    """Whether this protocol depends on the signal, so that losing it must stop the legs."""
    evidence: list[Evidence] = []
    """What caused the latest change."""


class Trajectory(Message):
    """A plan that starts at `time_s` and always ends standing on both feet.

    It follows the command for `follow_s`, then finishes the step. A newer plan normally replaces it before
    that, so a controlled stop needs nothing from the network: the gateway plays out the plan that it has.
    """

    epoch: ArmingId
    mode: Literal["standing", "walking", "stopping"]
    """What the legs are doing."""
    follow_s: float = Field(ge=0, le=0.25)
    """For how long the plan follows the command, before it begins to stop."""
    interval_s: float = Field(ge=0.005, le=0.1)
    """Time between points."""
    angles_deg: dict[Joint, list[float]]
    """Each joint's angle at each instant of the plan."""
    speeds_kmh: list[Speed] = Field(min_length=2, max_length=MAX_TRAJECTORY_POINTS)
    """The walking speed at each instant."""
    phases: list[float]
    """Gait cycles, not wrapped. Whole numbers are right heel strikes."""

    @model_validator(mode="after")
    def _is_rectangular(self) -> Self:
        if len(self.angles_deg) != len(JOINTS):
            raise ValueError("angles_deg needs all six joints")
        if any(len(series) != len(self.speeds_kmh) for series in (self.phases, *self.angles_deg.values())):
            raise ValueError("all series need the same length")
        return self


class JointLimits(Part):
    """How far, how fast and how hard one joint may move."""

    min_deg: float
    """The least angle. Flexion is positive."""
    max_deg: float
    """The greatest angle."""
    velocity_deg_s: float = Field(gt=0)
    """The greatest angular velocity."""
    acceleration_deg_s2: float = Field(gt=0)
    """The greatest angular acceleration."""
    tracking_error_deg: float = Field(gt=0)
    """How far the joint may stay from its target."""
    interaction_torque_nm: float = Field(gt=0)
    """How hard the wearer may push. On a device that cannot measure that, it limits the motor."""


class ExoInfo(Message):
    """The device and the limits in force."""

    device: str
    """Its name in the gateway's settings."""
    simulated: bool
    """Nobody can wear it."""
    servo_rate_hz: float = Field(gt=0)
    """The ticks of its servo loop in a second."""
    limits: dict[Joint, JointLimits]
    """One entry for each joint that the device has."""
    control: dict[Joint, str] = {}
    """How each joint is driven. `torque`: its target angle is not enforced, and so may jump.

    A reader takes a missing entry, or a value that it does not know, as `position`.
    """
    control_mode: str = "position"
    """`position`, `assist-as-needed`, `foot-lifter`, or `on-off` for a machine with its own gait."""
    abilities: list[str] = []
    """Among `stiffness`, `torque`, `interaction_torque`, `foot_switches`, `own_gait` and `transfers`."""
    motor_torques_nm: dict[Joint, float] = {}
    """The most that each motor can give, if the device says so."""
    own_speed_kmh: float | None = None
    """The speed of a machine with its own gait."""
    fitting_id: str = ""
    """The fitting that has narrowed `limits`, if any."""
    rig_limits: dict[Joint, JointLimits] = {}
    """The limits without that fitting."""
    standing_deg: dict[Joint, float] = {}
    """The pose in which the legs stand. A joint that is left out stands at 0°."""
    seated_deg: dict[Joint, float] = {}
    """The pose on the seat, for a device with hips and knees."""
    transfer_refusals: dict[TransferAction, str] = {}
    """Why this device cannot stand this person up, or sit them down."""


class ExoState(Message):
    """What the device measures, and what the gateway is doing. Flexion and dorsiflexion are positive."""

    mode: Mode
    """What the legs are doing. Seated legs are `held`, and they are `stopping` on any way to a rest."""
    speed_kmh: Speed
    """The speed of the gait that is being played."""
    phase: Fraction = 0.0
    """Share of the gait cycle since the right heel strike."""
    angles_deg: dict[Joint, float]
    """The measured angles."""
    targets_deg: dict[Joint, float]
    """The angles that the joints were sent."""
    velocities_deg_s: dict[Joint, float]
    """The measured angular velocities."""
    motor_torques_nm: dict[Joint, float] = {}
    """The motors' torques, if the device measures them."""
    interaction_torques_nm: dict[Joint, float] = {}
    """The wearer's torques on the device, if it measures them."""
    assistance: dict[Joint, Fraction] = {}
    """Each joint's present stiffness, as a share of full position control."""
    foot_contact: dict[Side, bool] = {}
    """Whether each foot is on the ground, if the device can tell."""
    epoch: ArmingId | None = None
    """The arming id whose trajectories the gateway follows now; null when it follows none."""
    trip: Trip | None = None
    """The stop that the gateway has latched, if any."""
    pose: Pose = "standing"
    """Arming returns `in-stride` legs to standing, is refused for `out-of-stride` ones, and moves no others.

    `half-way` is a crouch between standing and the seat.
    """
    posture: Posture = "upright"
    """A person who is held half way is still `rising` or `lowering`."""
    is_outside_ranges: bool = False
    """The legs were outside a fitting's ranges when it came into force, and have yet to get inside them."""


class ExoMode(Message):
    """Three fields of the state, for a reader that needs no angles. A change is sent at once."""

    mode: Mode
    """What the legs are doing."""
    epoch: ArmingId | None = None
    """The arming id that the gateway follows; null when it follows none."""
    posture: Posture = "upright"
    """Whether the person sits, stands, or is between the two."""


class Arrival(Part):
    """When a changed trajectory reached the gateway, and when its cause happened."""

    cause_time_s: float
    """When the sample or the action behind it happened."""
    time_s: float
    """When the gateway had checked the trajectory and handed it to the servo loop."""


class ExoTiming(Message):
    """How promptly the gateway has acted since its last such message."""

    lateness_us: list[int]
    """For each tick of the servo loop. One that was skipped is late until the next that ran."""
    trajectories: list[Arrival]
    """Those that followed a change of command."""
    holds_s: list[float]
    """When each servo tick ended that gave the device a hold command."""


class GaitEvent(Message):
    """A foot has met or left the ground, at `cause_time_s`."""

    side: Side
    """The foot."""
    kind: Literal["heel_strike", "toe_off"]
    """What it did."""
