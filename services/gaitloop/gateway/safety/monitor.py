"""Judges what the device measures. Each check has a debounce time, so one noisy sample stops nothing."""

from collections.abc import Iterator, Sequence
from math import isfinite

from gaitloop.common.text import spoken
from gaitloop.gateway.safety.values import Limits, Reading

# The knee stands at its limit, and a real joint overshoots its target a little.
ANGLE_TOLERANCE_DEG = 3.0
VELOCITY_TOLERANCE = 1.2
VELOCITY_NOISE_DEG_S = 30.0

DEBOUNCE_S = {"link": 0.05, "angle": 0.03, "velocity": 0.05, "tracking": 0.1, "torque": 0.1}


def is_finite(reading: Reading) -> bool:
    """Whether a reading holds only numbers."""
    series = reading.angles_deg, reading.velocities_deg_s
    return isfinite(sum(map(sum, (*series, reading.motor_torques_nm, reading.interaction_torques_nm))))


def in_range(angles_deg: Sequence[float], limits: Limits) -> bool:
    """Whether measured angles are within the limits, as far as the monitor cares."""
    return all(
        limit.min_deg - ANGLE_TOLERANCE_DEG <= angle <= limit.max_deg + ANGLE_TOLERANCE_DEG
        for angle, limit in zip(angles_deg, limits.values(), strict=True)
    )


class Monitor:
    """Finds a lost device, a fault, and any measurement beyond its limit."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._silent_s = self._gap_s = 0.0
        self._lasted_s: dict[tuple[str, str], float] = {}

    def failure(self, reading: Reading | None, step_s: float) -> str | None:
        """Why the device cannot be relied on at all."""
        if reading is None:
            self._silent_s += step_s
            return "The link to the exoskeleton was lost." if self._silent_s >= DEBOUNCE_S["link"] else None
        self._gap_s, self._silent_s = self._silent_s, 0.0
        if reading.fault is not None:
            return f"The exoskeleton reports a fault: {reading.fault}."
        return None if is_finite(reading) else "A sensor of the exoskeleton gave an invalid reading."

    def excess(self, reading: Reading, targets_deg: Sequence[float], step_s: float) -> str | None:
        """Which limit has been passed for longer than its debounce time."""
        before, self._lasted_s, verdict = self._lasted_s, {}, None
        for check, name, reason in self._excesses(reading, targets_deg):
            # Ticks with no reading count if the readings on both sides of them are in excess.
            earlier_s = before[check, name] + self._gap_s if (check, name) in before else 0.0
            lasted_s = self._lasted_s[check, name] = earlier_s + step_s
            if verdict is None and lasted_s >= DEBOUNCE_S[check]:
                verdict = reason
        return verdict

    def _excesses(self, reading: Reading, targets_deg: Sequence[float]) -> Iterator[tuple[str, str, str]]:
        torques = reading.interaction_torques_nm or reading.motor_torques_nm or [0.0] * len(targets_deg)
        for (joint, limit), angle, velocity, target, torque in zip(
            self.limits.items(),
            reading.angles_deg,
            reading.velocities_deg_s,
            targets_deg,
            torques,
            strict=True,
        ):
            if abs(torque) > limit.interaction_torque_nm:
                force = f"{abs(torque):.0f} Nm; the limit is {limit.interaction_torque_nm:g}"
                yield "torque", joint, f"The {spoken(joint)} resisted too hard ({force}). Check for a spasm."
            if abs(angle - target) > limit.tracking_error_deg:
                error = f"{abs(angle - target):.0f}° from its target"
                yield "tracking", joint, f"The {spoken(joint)} was {error}. Check for an obstruction."
            if not limit.min_deg - ANGLE_TOLERANCE_DEG <= angle <= limit.max_deg + ANGLE_TOLERANCE_DEG:
                span = f"{limit.min_deg:g}° to {limit.max_deg:g}°"
                yield "angle", joint, f"The {spoken(joint)} was at {angle:.0f}°, outside its range of {span}."
            if abs(velocity) > VELOCITY_TOLERANCE * limit.velocity_deg_s + VELOCITY_NOISE_DEG_S:
                speed = f"{abs(velocity):.0f}°/s; the limit is {limit.velocity_deg_s:g}"
                yield "velocity", joint, f"The {spoken(joint)} moved too fast ({speed})."
