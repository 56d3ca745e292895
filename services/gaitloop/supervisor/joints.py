"""The second check of the limits, on what the device reports. The gateway's own normally acts first."""

from gaitloop.supervisor.findings import Debounce, Finding
from gaitloop_proto.messages import ExoInfo, ExoState

ANGLE_TOLERANCE_DEG = 5.0
RATE_TOLERANCE = 1.25
MOTION_DEBOUNCE_S = 0.045
ACCELERATION_DEBOUNCE_S = 0.028  # Three readings, since one bad velocity spoils two.
LOAD_DEBOUNCE_S = 0.15
# Velocities read closer together than this differ mostly by noise.
_MIN_INTERVAL_S = 0.008


class JointWatch:
    """Finds a joint that has stayed beyond a limit."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self._debounce = Debounce()
        self._previous: ExoState | None = None

    def note(self, exo: ExoState, info: ExoInfo) -> None:
        if self._previous is None or self._previous.boot_id != exo.boot_id:
            self._previous, self._debounce, self.findings = exo, Debounce(), []
        before, interval_s = self._previous, exo.time_s - self._previous.time_s
        if interval_s < _MIN_INTERVAL_S:
            return
        self._previous, self.findings = exo, []
        # Legs that were there before the fitting may stay outside its ranges, but never walk there.
        ranges = info.rig_limits if exo.is_outside_ranges and exo.mode != "walking" else {}
        for joint, limits in info.limits.items():
            try:
                angle, velocity = exo.angles_deg[joint], exo.velocities_deg_s[joint]
                error = abs(angle - exo.targets_deg[joint])
                acceleration = abs(velocity - before.velocities_deg_s[joint]) / interval_s
            except KeyError:
                self._add_finding(joint, "is missing from the device's report")
                continue
            span = ranges.get(joint, limits)
            excess = max(span.min_deg - angle, angle - span.max_deg)
            torque = abs((exo.interaction_torques_nm or exo.motor_torques_nm).get(joint, 0.0))
            for trouble, value, limit, debounce_s in (
                ("went beyond its range", excess, ANGLE_TOLERANCE_DEG, MOTION_DEBOUNCE_S),
                ("moved too fast", abs(velocity), RATE_TOLERANCE * limits.velocity_deg_s, MOTION_DEBOUNCE_S),
                (
                    "jerked",
                    acceleration,
                    RATE_TOLERANCE * limits.acceleration_deg_s2,
                    ACCELERATION_DEBOUNCE_S,
                ),
                ("is not following its path", error, limits.tracking_error_deg, LOAD_DEBOUNCE_S),
                (
                    "met too much resistance, as in a spasm",
                    torque,
                    limits.interaction_torque_nm,
                    LOAD_DEBOUNCE_S,
                ),
            ):
                if self._debounce.lasts((joint, trouble), value > limit, debounce_s, exo.time_s):
                    self._add_finding(joint, trouble)

    def _add_finding(self, joint: str, trouble: str) -> None:
        self.findings.append(Finding(f"The {joint.replace('_', ' ')} {trouble}.", "emergency"))
