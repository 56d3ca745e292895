"""Bounds on the angle, velocity and acceleration that a gait asks of each joint, at each speed."""

import numpy as np

from gaitloop.common.arrays import Floats
from gaitloop.common.body.kinematics import MID_SWING, feet
from gaitloop.generator.bout import LONGEST_CLOSING, SWING_END, Bout, shortest_closing
from gaitloop.generator.oscillators import LEG_LAGS, Oscillators
from gaitloop.generator.pace import RAMP_LAG_S, SLOWEST_KMH, level_of, speed_of
from gaitloop.generator.pattern import Pattern
from gaitloop_proto.base import JOINTS, MAX_SPEED_KMH

_FASTEST_FIRST_STEP_KMH = 3.0
_PHASES = np.linspace(0.5, 1.0, 101)  # The right swing.
_LEVELS = np.linspace(level_of(SLOWEST_KMH), level_of(MAX_SPEED_KMH), 64)
SPEEDS_KMH = speed_of(_LEVELS).round(6)
LEVELS: list[float] = _LEVELS.tolist()


def gains_of_steps(frequencies_hz: Floats, phases: Floats, closings: int) -> list[tuple[Floats, float]]:
    """For steady, first and last steps: the gains by frequency and phase, and the top speed of that kind."""
    shortest = np.array([[shortest_closing(frequency)] for frequency in frequencies_hz])
    closing = Bout(closing_from=0.0, end=1.0)
    gains = [np.ones((len(shortest), len(phases)))] + [
        np.reshape(closing.gains((1 + (phases - SWING_END) / span).ravel()), (len(shortest), -1))
        for span in np.linspace(shortest, LONGEST_CLOSING, closings)
    ]
    opening = Bout(open_at=SWING_END).gains(phases)
    return [(gain, np.inf) for gain in gains] + [(gain * opening, _FASTEST_FIRST_STEP_KMH) for gain in gains]


class Demand:
    """What each joint must do at each level, at worst: in steady walking, a first step or a last one."""

    def __init__(self, pattern: Pattern) -> None:
        frequencies = pattern.pace.frequency_hz(_LEVELS)
        phases = np.tile(_PHASES, len(_LEVELS))
        form = pattern.pace.form(_LEVELS.repeat(len(_PHASES)))
        swings = [
            (pattern.elevations(Oscillators(), phases + lag, form), phases + lag)
            for lag in LEG_LAGS[: 1 if pattern.is_symmetric else 2]
        ]
        cases = gains_of_steps(frequencies, _PHASES, 3)
        # By case, joint, level and phase.
        angles = np.array(
            [pattern.joints(*swing, form, gain.ravel()) for swing in swings for gain, _ in cases]
        ).reshape(-1, len(JOINTS), len(_LEVELS), len(_PHASES))
        self._mirrored = pattern.is_symmetric
        self._happens = np.array([fastest >= SPEEDS_KMH for _, fastest in cases] * len(swings))[:, None]
        self.lowest, self.highest = -self._worst(-angles), self._worst(angles)
        passing = angles[..., (MID_SWING[0] <= _PHASES) & (MID_SWING[1] >= _PHASES)].swapaxes(0, 1)
        heights_m = feet(passing.reshape(len(JOINTS), -1), pattern.shape.body)[1]
        heights_m = heights_m.reshape(2, len(swings), -1, *passing.shape[2:])
        self.clearances_m = np.min([heights_m[leg, leg] for leg in range(len(swings))], axis=(0, 1, 3))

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
        worst: Floats = np.where(self._happens, values.max(axis=3), -np.inf).max(axis=0)
        return np.maximum(worst, np.roll(worst, 3, axis=0)) if self._mirrored else worst
