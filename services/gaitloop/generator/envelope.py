"""Finds how fast a profile can be walked within a device's limits, whatever the commands."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gaitloop.generator.bout import LONGEST_CLOSING, SWING_END, Bout, shortest_closing
from gaitloop.generator.oscillators import Oscillators
from gaitloop.generator.pace import RAMP_LAG_S, SLOWEST_KMH, level_of, speed_of
from gaitloop.generator.pattern import LIFT_DEG, Pattern
from gaitloop.generator.profile import Floats, Profile
from gaitloop_proto.base import JOINTS, MAX_SPEED_KMH, Joint
from gaitloop_proto.messages import JointLimits

MAX_ACCELERATION_KMH_S = 2.0
FIRST_STEP_KMH = 1.0

_USED_SHARE = 0.96  # The rest covers what falls between the points of the grid.
_RANGE_MARGIN_DEG = 0.2
_LIFT_SHARE = 0.75
_USEFUL_KMH = 0.3
_FASTEST_FIRST_STEP_KMH = 3.0
_PHASES = np.linspace(0.5, 1.0, 101)  # The right swing; the left one mirrors it.
_LEVELS = np.linspace(level_of(SLOWEST_KMH), level_of(MAX_SPEED_KMH), 64)
_SPEEDS_KMH = speed_of(_LEVELS).round(6)


@dataclass(frozen=True)
class Envelope:
    top_pace_kmh: float = MAX_SPEED_KMH
    """The fastest gait that fits; 0 when none does."""
    tempo: float = 1.0
    """Below 1, that gait is played in slow motion."""
    acceleration_kmh_s: float = MAX_ACCELERATION_KMH_S
    lift_deg: Floats = field(default_factory=lambda: LIFT_DEG)
    bottleneck: str = ""
    """The limit that forbids a faster gait."""

    @property
    def top_speed_kmh(self) -> float:
        return self.top_pace_kmh * self.tempo


def fit_envelope(profile: Profile, limits: Mapping[Joint, JointLimits]) -> Envelope:
    lowest, highest, velocity, acceleration = (
        np.array([getattr(limits[joint], name) if joint in limits else free for joint in JOINTS])
        for name, free in (
            ("min_deg", -np.inf),
            ("max_deg", np.inf),
            ("velocity_deg_s", np.inf),
            ("acceleration_deg_s2", np.inf),
        )
    )
    lift_deg = np.clip(_LIFT_SHARE * highest.reshape(2, 3).min(axis=0), 0, LIFT_DEG)
    demand = _Demand(Pattern(profile, lift_deg))
    below = demand.lowest < np.minimum(lowest + _RANGE_MARGIN_DEG, np.maximum(lowest, 0))[:, None] - 1e-9
    out_of_range = below | (demand.highest > highest[:, None] - _RANGE_MARGIN_DEG)

    def envelope(tempo: float, rate: float) -> Envelope:
        velocities, accelerations = demand.rates(rate)
        broken = {
            "range": out_of_range,
            "velocity limit": velocities * tempo > _USED_SHARE * velocity[:, None],
            "acceleration limit": accelerations * tempo**2 > _USED_SHARE * acceleration[:, None],
        }
        faults = [
            (int(row.argmax()), f"the {joint.replace('_', ' ')}'s {kind}")
            for kind, rows in broken.items()
            for joint, row in zip(JOINTS, rows, strict=True)
            if row.any()
        ]
        first, bottleneck = min(faults, key=lambda fault: fault[0], default=(len(_LEVELS), ""))
        return Envelope(float(_SPEEDS_KMH[first - 1]) if first else 0.0, tempo, rate, lift_deg, bottleneck)

    for tempo in (1.0, 0.8, 0.65, 0.5, 0.4, 0.3):
        # Gentler speed changes leave more of the limits for the walk itself.
        options = [envelope(tempo, MAX_ACCELERATION_KMH_S / 2**halvings) for halvings in range(4)]
        best = max(options, key=lambda option: option.top_pace_kmh)
        if best.top_pace_kmh >= _USEFUL_KMH:
            return best
    return Envelope(0.0, lift_deg=lift_deg, bottleneck=best.bottleneck)


class _Demand:
    """What each joint must do at each level, at worst: in steady walking, a first step or a last one."""

    def __init__(self, pattern: Pattern) -> None:
        frequencies = pattern.pace.frequency_hz(_LEVELS)
        phases = np.tile(_PHASES, len(_LEVELS))
        form = pattern.pace.form(_LEVELS.repeat(len(_PHASES)))
        elevations = pattern.elevations(Oscillators(), phases, form)
        shortest = np.array([[shortest_closing(frequency)] for frequency in frequencies])
        closing = Bout(closing_from=0.0, end=1.0)
        gains = [np.ones((len(_LEVELS), len(_PHASES)))] + [
            np.reshape(closing.gains((1 + (_PHASES - SWING_END) / span).ravel()), (len(_LEVELS), -1))
            for span in np.linspace(shortest, LONGEST_CLOSING, 3)
        ]
        opening = Bout(open_at=SWING_END).gains(_PHASES)
        cases = [(gain, np.inf) for gain in gains] + [
            (gain * opening, _FASTEST_FIRST_STEP_KMH) for gain in gains
        ]
        # By case, joint, level and phase.
        angles = np.array(
            [pattern.joints(elevations, phases, form, gain.ravel()) for gain, _ in cases], np.float32
        ).reshape(len(cases), len(JOINTS), len(_LEVELS), len(_PHASES))
        self._happens = np.array([fastest >= _SPEEDS_KMH for _, fastest in cases])[:, None]
        self.lowest, self.highest = -self._worst(-angles), self._worst(angles)

        level_step, phase_step = float(_LEVELS[1] - _LEVELS[0]), float(_PHASES[1] - _PHASES[0])
        by_level, by_phase = np.gradient(angles, level_step, phase_step, axis=(2, 3))
        by_level2, by_both = np.gradient(by_level, level_step, phase_step, axis=(2, 3))
        by_phase2 = np.diff(angles, 2) / phase_step**2
        # Velocity and acceleration are polynomials in the level's rate of change. These are their terms.
        self._velocity = [self._peak(by_phase) * frequencies, self._peak(by_level)]
        self._acceleration = [
            self._peak(by_phase2) * frequencies**2,
            2 * self._peak(by_both) * frequencies
            + self._peak(by_phase) * np.gradient(frequencies, level_step)
            + 2 * self._peak(by_level) / RAMP_LAG_S,
            self._peak(by_level2),
        ]

    def rates(self, rate: float) -> tuple[Floats, Floats]:
        """Bounds on velocity and acceleration while the level changes by `rate` a second."""
        steady, linear, square = self._acceleration
        return self._velocity[0] + self._velocity[1] * rate, steady + linear * rate + square * rate**2

    def _peak(self, values: Floats) -> Floats:
        return self._worst(np.abs(values))

    def _worst(self, values: Floats) -> Floats:
        worst = np.where(self._happens, values.max(axis=3), -np.inf).max(axis=0)
        either_leg: Floats = np.maximum(worst, np.roll(worst, 3, axis=0))
        return either_leg
