"""Joins the safety core to a driver. It never touches the bus, and its caller keeps calls apart."""

import time
from collections.abc import Sequence
from contextlib import suppress

from gaitloop.common.runtime.clock import Clock
from gaitloop.gateway.contact import FootContact
from gaitloop.gateway.control.modes import SoftControl
from gaitloop.gateway.devices.driver import Driver
from gaitloop.gateway.safety.core import Core
from gaitloop.gateway.safety.monitor import is_finite
from gaitloop.gateway.safety.values import Reading, Setpoint
from gaitloop_proto.base import Joint
from gaitloop_proto.messages import ExoState, GaitEvent, Trip

SHUTDOWN_S = 8.0
_LONGEST_BRAKING_S = 6.0
_GONE_S = 0.5


class Servo:
    """One tick of writing to the device and reading from it."""

    def __init__(self, driver: Driver, core: Core) -> None:
        self.driver, self.core = driver, core
        self._control: SoftControl | None = None
        self._silent_since_s: float | None = None
        self.ticked_s = 0.0
        self._feet = FootContact()
        self._setpoint: Setpoint | None = None
        self._reading: Reading | None = None
        self.held_for: Trip | None = None

    @property
    def must_hold(self) -> bool:
        """An emergency is latched of which the device has not been told."""
        return self.core.permission.emergency not in (None, self.held_for)

    @property
    def is_cut_off(self) -> bool:
        """The link has been down for so long that only opening the device again can mend it."""
        since_s = self._silent_since_s
        return since_s is not None and self.ticked_s - since_s > _GONE_S and not self.core.is_moving

    def set_control(self, control: SoftControl | None) -> None:
        """Only at rest. None is position control."""
        self._control, self.core.steer = control, control.steer if control else None

    def reset(self, now: float) -> None:
        with suppress(OSError):  # The next tick meets the same error.
            self.driver.reset(now)

    def tick(self, now: float) -> list[GaitEvent]:
        self.ticked_s, self._setpoint = now, self.core.advance(now)
        if self._control and self._setpoint and self._reading:
            self._setpoint = self._control.shape(self._setpoint, self._reading)
        try:
            self._hold_if_due(now)
            if self._setpoint:
                self.driver.write(self._setpoint, now)
            reading = self.driver.read(now)
            self.core.observe(reading)
            self._hold_if_due(now)
        except OSError as error:
            self.core.fail(f"The link to the exoskeleton failed ({error}).")
            reading = None
        if reading is None:
            self._silent_since_s = self._silent_since_s or now
            return []
        self._silent_since_s = None
        if not is_finite(reading):
            return []
        self._reading = reading
        events = self._feet.update(reading.foot_contact, now)
        return events if self.core.posture == "upright" else []  # A foot that a seat unloads takes no step.

    def state(self) -> ExoState | None:
        """With the last valid measurement; None until there has been one."""
        core, reading, setpoint = self.core, self._reading, self._setpoint
        if reading is None:
            return None
        return ExoState(
            mode=core.mode,
            speed_kmh=round(setpoint.speed_kmh, 3) if setpoint else 0.0,
            phase=round(setpoint.phase, 4) if setpoint else 0.0,
            angles_deg=self._by_joint(reading.angles_deg),
            targets_deg=self._by_joint(setpoint.angles_deg if setpoint else reading.angles_deg),
            velocities_deg_s=self._by_joint(reading.velocities_deg_s),
            motor_torques_nm=self._by_joint(reading.motor_torques_nm),
            interaction_torques_nm=self._by_joint(reading.interaction_torques_nm),
            assistance=self._by_joint((setpoint and setpoint.stiffness) or [1.0] * len(core.limits)),
            foot_contact=self._feet.down,
            epoch=core.arming_id,
            trip=core.permission.latched_stop,
            pose=core.pose,
            posture=core.posture,
            is_outside_ranges=core.is_outside_ranges,
            cause_time_s=core.plan.trajectory.cause_time_s if core.plan else None,
        )

    def shut_down(self, clock: Clock) -> None:
        """Finish the step, or brake if that takes too long; then leave the device holding."""
        self.core.permission.withdraw()
        period_s, started_s = 1 / self.driver.servo_rate_hz, clock()
        now = started_s
        try:
            while self.core.is_moving and now - started_s < SHUTDOWN_S + _LONGEST_BRAKING_S:
                if now - started_s > SHUTDOWN_S:
                    self.core.permission.latch("emergency", "The gateway was shut down.")
                self.tick(now)
                if self.driver.simulated:  # It need not be waited for, and its clock may not run.
                    now += period_s
                else:
                    time.sleep(period_s)
                    now = clock()
            with suppress(OSError):  # With no link, it holds by itself.
                self.driver.hold(now)
        finally:
            self.driver.close()

    def _hold_if_due(self, now: float) -> None:
        if self.must_hold:
            self.driver.hold(now)
            self.held_for = self.core.permission.emergency

    def _by_joint(self, values: Sequence[float]) -> dict[Joint, float]:
        # Adding zero turns -0.0 into 0.0.
        return {joint: round(value, 3) + 0.0 for joint, value in zip(self.core.limits, values, strict=False)}
