"""The operator's requests, their replies, and each service's health and configuration."""

from typing import Literal

from pydantic import Field, JsonValue

from gaitloop_proto.base import Action, ArmingId, Fraction, Message, Part, ServiceName, Speed, TransferAction
from gaitloop_proto.messages.fittings import Fitting, GaitChange, TransferSeconds
from gaitloop_proto.messages.safety import OpenStop

HOLD_TO_RUN_S = 0.65

SafetyAction = Literal["arm", "arm_for_transfers", "disarm", "estop", "reset", "pause", "resume"]


class Heartbeat(Message):
    """Sent from a service's working loop, so that a hung service is silent."""

    service: ServiceName
    """The sender."""
    problems: list[str] = []
    """Why the service cannot do its job."""
    warnings: list[str] = []
    """What the operator should know. A warning stops nothing."""
    locked_config_id: str = ""
    """Changes with any setting that must not change while armed."""
    fitting_id: str = ""
    """The fitting that the service has taken up, if it needs one. The console's is the one that is due."""
    dropped: dict[str, int] = {}
    """Messages discarded since the start, by cause."""
    open_stop: OpenStop | None = None
    """Repeated until the new supervisor has latched it."""


class Request(Message):
    """Something that the console asks of a service, which answers with a `Reply`."""

    request_id: str = Field(max_length=64)
    """Joins a request to its reply."""


class SafetyRequest(Request):
    """An operator's safety action. The gateway hears `estop` directly too."""

    action: SafetyAction
    """What is asked for."""
    epoch: ArmingId
    """The state that the operator saw. `arm`, `reset` and `resume` apply only to that one."""

    @property
    def is_stop(self) -> bool:
        return self.action in ("estop", "disarm", "pause")


class HoldToRun(Message):
    """The operator's dead-man control. It counts as held for 0.65 s."""

    held: bool
    """False when the operator has let go."""
    pause: bool = False
    """With `held` false: the operator let go on purpose, which is a pause rather than a fault."""

    @property
    def is_stop(self) -> bool:
        return not self.held


class OperatorCommand(Request):
    """An operator's motion command."""

    epoch: ArmingId
    action: Action
    """What is asked for."""
    confidence: Fraction = 1.0
    """How sure the sender is, from 0 to 1."""
    speed_kmh: Speed | None = None
    """Needed by `set_speed`, and optional for `walk`."""
    only_while_walking: bool = False
    """It may change a walk, and is refused if it would start one."""

    @property
    def is_stop(self) -> bool:
        return self.action == "stop" or (self.action == "set_speed" and self.speed_kmh == 0)


class TransferRequest(Request):
    """The operator's order to stand up or to sit down."""

    epoch: ArmingId
    action: TransferAction
    """What is asked for."""
    duration_s: TransferSeconds | None = None
    """Null for the fitting's duration."""
    by_wearer: bool = False
    """Only allow it, and wait for the wearer's own decision."""
    while_paused: bool = False
    """Carry it out in a pause too, which then goes on."""


class GaitRequest(GaitChange, Request):
    """The operator's command to change the gait."""

    epoch: ArmingId


class PreviewRequest(Request):
    """Asks the generator what a fitting would lead to. It changes nothing."""

    fitting: Fitting
    """The fitting to try."""
    speed_kmh: Speed
    """The speed at which to show the gait."""


class ConfigRequest(Request):
    """Asks a service to merge `patch` into its settings. An empty patch only reads them."""

    service: ServiceName
    """The service that is asked."""
    patch: dict[str, JsonValue]
    """The settings to change. Objects merge key by key."""
    if_match: str | None = Field(default=None, max_length=256)
    """The `etag` of the settings that the sender saw. The patch is refused if they have changed since.

    Commas separate alternatives.
    """


class FieldError(Part):
    """What is wrong with one setting."""

    field: str
    """The setting's dotted name."""
    message: str
    """What is wrong with it."""


class Reply(Message):
    """A service's answer to a request."""

    service: ServiceName
    """The sender."""
    request_id: str
    """Joins a request to its reply."""
    outcome: Literal["done", "invalid", "refused", "not_stored", "outdated"]
    """`outdated` answers only a request with `if_match`."""
    reasons: list[str] = []
    """Why the request was not carried out."""
    errors: list[FieldError] = []
    """Each invalid setting."""
    result: dict[str, JsonValue] = {}
    """What the request led to, such as the settings now in force."""
    etag: str = ""
    """Of the settings in `result`."""


class ConfigState(Message):
    """The settings in force in one service."""

    service: ServiceName
    """The sender."""
    values: dict[str, JsonValue]
    """Every setting, by name."""
    json_schema: dict[str, JsonValue]
    """Their types, bounds and meanings."""
    locked_while_armed: list[str]
    """The settings that cannot change while armed."""
    etag: str = ""
    """Changes whenever `values` do."""
