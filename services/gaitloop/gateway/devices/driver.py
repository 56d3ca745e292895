"""What the gateway needs from a device."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar, Literal

from gaitloop.gateway.safety.values import Limits, Reading, Setpoint
from gaitloop.gateway.settings import GatewaySettings
from gaitloop_proto.messages import Trajectory

Ability = Literal["stiffness", "torque", "interaction_torque", "foot_switches", "own_gait"]


class Driver(ABC):
    """Calls never overlap and must not block. An `OSError` from the servo loop's calls is a fault.

    The device must hold by itself when writes cease for `STALL_S`, and must not move on being opened.
    """

    limits: ClassVar[Limits] = {}
    """The joints, in the order of every sequence, each with its default and widest limits."""
    servo_rate_hz: ClassVar[float]
    abilities: ClassVar[frozenset[Ability]] = frozenset()
    simulated: ClassVar[bool] = False
    tried_on_hardware: ClassVar[bool] = False
    warnings: Sequence[str] = ()
    """What the operator should know about this connection."""

    @classmethod
    def limits_for(cls, settings: GatewaySettings) -> Limits:
        """Override this if the joints depend on the settings. It may raise `SettingError`."""
        return cls.limits

    @abstractmethod
    def __init__(self, settings: GatewaySettings, data_dir: Path) -> None:
        """Open the device, or raise `OSError` saying what to do.

        Hardware is opened outside the loop, so this may wait a few seconds for an answer.
        """

    def configure(self, settings: GatewaySettings) -> None:  # noqa: B027
        """Take up the settings that can change while it is open."""

    def preview(self, trajectory: Trajectory, start_s: float) -> None:  # noqa: B027
        """The whole gait, for a simulated wearer who moves the joints that the device lacks."""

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
