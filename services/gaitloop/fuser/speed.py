"""Confidence-scaled speed (Duvinage et al., section III.B)."""

from gaitloop.fuser.settings import FuserSettings
from gaitloop_proto.base import Action


def next_speed(
    speed_kmh: float, action: Action, confidence: float, preset_kmh: float | None, settings: FuserSettings
) -> float:
    """The target after one action. `preset_kmh` stands in for the configured walking speed."""
    if action == "stop" or preset_kmh == 0:
        return 0.0
    if action == "accelerate":
        change = settings.speed_step_kmh
    elif action == "decelerate":
        change = -settings.speed_step_kmh
    else:
        change = bounded(preset_kmh or settings.walk_speed_kmh, settings) - speed_kmh
    wanted = round(speed_kmh + confidence * change, 6)
    if wanted <= 0 or (action == "decelerate" and wanted < settings.min_speed_kmh):
        return 0.0
    return bounded(wanted, settings)


def rhythm_speed(frequency_hz: float, settings: FuserSettings) -> float:
    """The speed at which the legs have the person's cadence."""
    slow_hz, fast_hz = settings.rhythm.hz_at_1_kmh, settings.rhythm.hz_at_4_kmh
    return bounded(1 + 3 * (frequency_hz - slow_hz) / (fast_hz - slow_hz), settings)


def bounded(speed_kmh: float, settings: FuserSettings) -> float:
    return min(max(speed_kmh, settings.min_speed_kmh), settings.max_speed_kmh)
