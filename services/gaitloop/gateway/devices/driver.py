"""What the gateway needs from a device."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

from gaitloop.gateway.safety.values import Limits, Reading, Setpoint
from gaitloop.gateway.settings import GatewaySettings


class Driver(ABC):
    """Calls never overlap and must not block. An `OSError` from the servo loop's calls is a fault.

    The device must hold by itself when writes cease for `STALL_S`, and must not move on being opened.
    """

    limits: ClassVar[Limits]
    """The joints, in the order of every sequence, each with its default and widest limits."""
    servo_rate_hz: ClassVar[float]
    simulated: ClassVar[bool] = False

    @abstractmethod
    def __init__(self, settings: GatewaySettings, data_dir: Path) -> None:
        """Open the device, or raise `OSError` or `SettingError`."""

    def configure(self, settings: GatewaySettings) -> None:  # noqa: B027
        """Take up the settings that can change while it is open."""

    @abstractmethod
    def write(self, setpoint: Setpoint, now: float) -> None:
        """Send targets, which are within the limits."""

    @abstractmethod
    def read(self, now: float) -> Reading | None:
        """The newest measurement; None if nothing has arrived since the last call."""

    @abstractmethod
    def hold(self, now: float) -> None:
        """An emergency stop: drop all that is queued and stiffen. The writes that follow only brake."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the device, and leave it holding."""
