"""Assist-as-needed, after López-Larraz et al.: each joint is as stiff as the wearer needs, and no more."""

from collections.abc import Sequence
from math import copysign

from gaitloop.gateway.control.blending import Fade, wall
from gaitloop.gateway.control_settings import AssistSettings
from gaitloop.gateway.safety.values import Limits, Reading, Setpoint

LOCKING_S = 0.2
_HINDRANCE_SHARE = 0.25
"""Of the joint's torque limit: pulling away from the target this hard counts as an error of one tolerance."""
_GREATEST_NEED = 20.0


class Assist:
    """Adapts each joint's stiffness to its error and the wearer's hindrance."""

    steer = None

    def __init__(
        self, settings: AssistSettings, limits: Limits, bounds: Sequence[tuple[float, float]] = ()
    ) -> None:
        """`bounds` gives each joint's least and greatest stiffness, in place of the settings'."""
        self._settings, self._limits = settings, list(limits.values())
        self._bounds = bounds or [(settings.least, settings.most)] * len(limits)
        self._learnt = [most for _, most in self._bounds]
        self._softness = Fade(LOCKING_S)

    def shape(self, setpoint: Setpoint, reading: Reading) -> Setpoint:
        walking, settings = setpoint.speed_kmh > 0, self._settings
        softness = self._softness.advance(walking, setpoint.step_s)
        if not softness:
            return setpoint
        rate, stiffness = walking * setpoint.step_s / settings.adaptation_s, []
        for i, limit in enumerate(self._limits):
            angle = reading.angles_deg[i]
            error = angle - setpoint.angles_deg[i]
            # A wearer who pushes towards the target is helping, however hard they push.
            hindrance_nm = max(reading.interaction_torques_nm[i] * copysign(1, error), 0.0)
            need = (error / settings.tolerance_deg) ** 2
            need += (hindrance_nm / (_HINDRANCE_SHARE * limit.interaction_torque_nm)) ** 2
            learnt = self._learnt[i] * (1 + rate * (min(need, _GREATEST_NEED) - 1))
            self._learnt[i] = learnt = min(max(learnt, self._bounds[i][0]), self._bounds[i][1])
            stiffness.append(1 - softness * (1 - max(learnt, wall(angle, error, limit))))
        return setpoint._replace(stiffness=stiffness)
