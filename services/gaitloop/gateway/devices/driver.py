"""What the gateway needs from a device."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple

from gaitloop.common.plugin_options import Options, checked_options
from gaitloop.gateway.safety.values import Limits, Reading, Setpoint
from gaitloop.gateway.settings import GatewaySettings
from gaitloop_proto.base import Joint
from gaitloop_proto.messages import Trajectory

Ability = Literal["stiffness", "torque", "interaction_torque", "foot_switches", "own_gait", "transfers"]


class OwnGait(NamedTuple):
    """How a machine with the ability `own_gait` walks.

    Args:
        speed_kmh: The speed that is set on the machine.
        start_s: How long its start-up lasts, which cannot be interrupted.
        stop_s: How long its power-down lasts, which cannot be interrupted.
    """

    speed_kmh: float
    start_s: float
    stop_s: float


class Driver(ABC):
    """An exoskeleton or orthosis, as the gateway sees it.

    Calls never overlap and must not block. An `OSError` from the servo loop's calls is a fault. The device
    must hold by itself when writes cease for `STALL_S`, and must not move on being opened.

    Args:
        settings: The gateway's settings. `options_in` gives the driver's own.
        data_dir: The rig's data folder.
    """

    limits: ClassVar[Limits] = {}
    """The joints, in the order of every sequence, each with its default and widest limits."""
    servo_rate_hz: ClassVar[float]
    """How often it is written to and read: 50 or more."""
    abilities: ClassVar[frozenset[Ability]] = frozenset()
    """What it can do or measure besides following angles. `transfers` is standing up and sitting down."""
    motor_torques_nm: ClassVar[Mapping[Joint, float]] = {}
    """The most that each motor can keep up. The ability `transfers` needs those of the hips and knees."""
    motor_speed_deg_s: ClassVar[float] = math.inf
    """The fastest that a loaded motor turns its joint. No limit in force is above it."""
    simulated: ClassVar[bool] = False
    """Nobody can wear it, so it needs no hold-to-run."""
    tried_on_hardware: ClassVar[bool] = False
    """Until this is true, the setting `allow_untried_driver` must name it."""
    options_class: ClassVar[type[Options] | None] = None
    """Its own settings, which users give under `device_options`."""
    warnings: Sequence[str] = ()
    """What the operator should know about this connection."""

    @classmethod
    def options_in(cls, settings: GatewaySettings) -> Any:
        """The checked `options_class`, or None if it has none."""
        model = cls.options_class
        return checked_options(model, settings.device_options, "device_options") if model else None

    @classmethod
    def own_gait_for(cls, settings: GatewaySettings) -> OwnGait:
        """Override this if the machine's timing is not that of the setting `orthosis`."""
        machine = settings.orthosis
        return OwnGait(machine.speed_kmh, machine.start_s, machine.stop_s)

    @classmethod
    def limits_for(cls, settings: GatewaySettings) -> Limits:
        """Override this if the joints depend on the settings. It may raise `SettingError`."""
        return cls.limits

    @classmethod
    def motor_torques_for(cls, settings: GatewaySettings) -> Mapping[Joint, float]:
        """Override this if the motors depend on the settings."""
        return cls.motor_torques_nm

    @abstractmethod
    def __init__(self, settings: GatewaySettings, data_dir: Path) -> None:
        """Open the device, or raise `OSError` saying what to do.

        Hardware is opened outside the loop, so this may wait a few seconds for an answer.
        """

    def configure(self, settings: GatewaySettings) -> None:  # noqa: B027
        """Take up the settings that can change while it is open."""

    def preview(self, trajectory: Trajectory, start_s: float) -> None:  # noqa: B027
        """The whole gait, for a simulated wearer who moves the joints that the device lacks."""

    def place_seat(self, seated_deg: Mapping[Joint, float]) -> None:  # noqa: B027
        """For a simulator: put the seat where the wearer sits on it at these angles."""

    @abstractmethod
    def write(self, setpoint: Setpoint, now: float) -> None:
        """Send targets, which are within the limits."""

    @abstractmethod
    def read(self, now: float) -> Reading | None:
        """The newest measurement; None if nothing has arrived since the last call."""

    @abstractmethod
    def hold(self, now: float) -> None:
        """An emergency stop: drop all that is queued. The writes that follow only brake and stiffen."""

    def reset(self, now: float) -> None:  # noqa: B027
        """The operator has reset a stop: clear the device's own faults, without moving it."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the device, and leave it holding."""
