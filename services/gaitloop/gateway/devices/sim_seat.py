"""The simulator's seat, and the helper who guides the harness back and down to it."""

import math
from collections.abc import Sequence

import mujoco
import numpy as np

from gaitloop.common.body.kinematics import ANKLE_HEIGHT_M, SHANK_M, THIGH_M
from gaitloop.gateway.devices import sim_model as rig
from gaitloop.gateway.safety.values import Setpoint

_GUIDED_FROM_DEG = (10.0, 35.0)
"""The flexion of the straighter knee at which the guidance begins, and at which it is whole."""
_GUIDANCE_PER_S = 3.0
_SINKING_M, _CLEAR_M = 0.008, 0.02


class Seat:
    """In a crouch, the harness follows the hips and leans the trunk, so that the feet stay flat."""

    def __init__(self, model: mujoco.MjModel, data: mujoco.MjData) -> None:
        self._model, self._data = model, data
        self._lean, self._rest = model.body("pelvis").quat, model.qpos_spring[:2]
        self._geom = model.geom("seat").id
        self._share = 0.0
        self._height_m = -math.inf
        """Of the hips of whoever sits on it."""
        self._wanted: Sequence[float] | None = None

    @property
    def load_n(self) -> float:
        force = np.zeros(6)
        for index in np.flatnonzero((self._data.contact.geom == self._geom).any(axis=1)):
            mujoco.mj_contactForce(self._model, self._data, int(index), force)
        return float(force[0])

    def start_at(self, angles_deg: Sequence[float]) -> None:
        self._share = _guidance(angles_deg)
        self._guide(angles_deg)
        self._data.qpos[:2] = self._rest

    def place(self, seated_deg: Sequence[float]) -> None:
        """A seat is not moved while it bears somebody, and never lifts them."""
        self._wanted = seated_deg

    def follow(self, setpoint: Setpoint) -> None:
        goal = 0.0 if setpoint.speed_kmh else _guidance(setpoint.angles_deg)
        if goal or self._share:
            change = _GUIDANCE_PER_S * setpoint.step_s
            self._share = min(max(goal, self._share - change), self._share + change)
            self._guide(setpoint.angles_deg)
        if self._wanted:
            self._put_under(self._wanted, setpoint.angles_deg)

    def _put_under(self, seated_deg: Sequence[float], angles_deg: Sequence[float]) -> None:
        _, back_m, height_m = _hips(seated_deg)
        now_m = _hips(angles_deg)[2]
        if now_m < self._height_m + _CLEAR_M:
            return
        self._height_m = min(height_m, now_m)
        self._wanted = None if self._height_m == height_m else self._wanted
        top_m = self._height_m - rig.PELVIS_M + _SINKING_M
        self._data.mocap_pos[0] = -back_m, 0, top_m - rig.SEAT_THICKNESS_M / 2

    def _guide(self, angles_deg: Sequence[float]) -> None:
        lean, back_m, height_m = _hips(angles_deg)
        self._lean[:] = math.cos(self._share * lean / 2), 0, math.sin(self._share * lean / 2), 0
        self._rest[:] = -self._share * back_m, self._share * (height_m - rig.HIP_HEIGHT_M)


def _guidance(angles_deg: Sequence[float]) -> float:
    first, whole = _GUIDED_FROM_DEG
    return min(max((min(angles_deg[1], angles_deg[4]) - first) / (whole - first), 0.0), 1.0)


def _hips(angles_deg: Sequence[float]) -> tuple[float, float, float]:
    """With flat feet: the trunk's lean in radians, and how far back and how high the hips are."""
    hip, knee, ankle = (math.radians(angles_deg[i] + angles_deg[i + 3]) / 2 for i in range(3))
    thigh = knee - ankle
    back_m = THIGH_M * math.sin(thigh) - SHANK_M * math.sin(ankle)
    return hip - thigh, back_m, THIGH_M * math.cos(thigh) + SHANK_M * math.cos(ankle) + ANKLE_HEIGHT_M
