"""What keeps a soft joint smooth and within its limits."""

from gaitloop_proto.messages import JointLimits

# The wall is whole well before the monitor's tolerance is used up.
_WALL_DEG = 1.5


class Fade:
    """Goes between 0 and 1 in a set time, with no corner at either end."""

    def __init__(self, duration_s: float) -> None:
        self.value = self._progress = 0.0
        self._duration_s = duration_s

    def advance(self, on: bool, step_s: float) -> float:
        self._progress = u = _share(self._progress + (step_s if on else -step_s) / self._duration_s)
        self.value = u * u * (3 - 2 * u)
        return self.value


def wall(angle_deg: float, error_deg: float, limit: JointLimits) -> float:
    """The least stiffness for a joint that is leaving its range, or nearing its limit of tracking error."""
    beyond_deg = max(limit.min_deg - angle_deg, angle_deg - limit.max_deg)
    leaving = beyond_deg / _WALL_DEG
    straying = 2.5 * abs(error_deg) / limit.tracking_error_deg - 1  # From 40% of the limit to 80%.
    return _share(max(leaving, straying)) ** 2


def _share(value: float) -> float:
    return min(max(value, 0.0), 1.0)
