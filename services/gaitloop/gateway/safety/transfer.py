"""One standing up or sitting down, which the gateway plays or takes back without the network."""

import math

import numpy as np

from gaitloop.common.arrays import Floats
from gaitloop.common.body.fitted_device import in_order
from gaitloop.common.body.standing import ranges_of
from gaitloop.common.body.transfers import transfer_path
from gaitloop.gateway.safety.plan import Curve, straight_path
from gaitloop.gateway.safety.postures import Angles
from gaitloop.gateway.safety.values import Limits
from gaitloop_proto.base import JOINTS, ArmingId, TransferAction

NEARLY_THERE = 0.75
"""From this share of the knees' travel on, a controlled stop lets the movement finish."""
TURN_S = 0.8
_USED_SHARE = 0.6
"""Of the velocity and acceleration limits. Turning back needs some of the rest."""
_REVERSE: dict[TransferAction, TransferAction] = {"stand_up": "sit_down", "sit_down": "stand_up"}


class TransferCurve(Curve):
    """It takes longer than it is asked to, if the joints' limits need that."""

    def __init__(
        self,
        action: TransferAction,
        path: Floats,
        may_turn: bool,
        start_s: float,
        duration_s: float,
        limits: Limits,
    ) -> None:
        super().__init__(path, start_s, _interval_s(path, duration_s, limits), path[-1].tolist())
        self.action = action
        """Where it is heading now."""
        self.arming_id: ArmingId | None = None
        self._path, self._may_turn = path, may_turn
        self._knee = next(index for index, joint in enumerate(limits) if joint.endswith("knee"))
        self._turned_s = math.inf

    def stop(self, time_s: float) -> None:
        """Go back to where the person came from, unless they are nearly there or came from a crouch."""
        first, last = self._path[[0, -1], self._knee]
        if self._may_turn and abs(self.at(time_s)[self._knee][0] - first) < NEARLY_THERE * abs(last - first):
            self._turned_s, self.end_s = time_s, 2 * time_s - self.start_s + TURN_S
            self.action, self.rest_deg = _REVERSE[self.action], self._path[0].tolist()
        self._may_turn = False

    def at(self, time_s: float) -> list[tuple[float, float]]:
        if time_s < self._turned_s:
            return super().at(time_s)
        if time_s >= self.end_s:
            return [(angle, 0.0) for angle in self.rest_deg]
        turning_s = min(time_s - self._turned_s, TURN_S)
        turn = math.pi * turning_s / TURN_S
        along_s = 2 * self._turned_s + TURN_S / math.pi * math.sin(turn) + turning_s - time_s
        return [(angle, velocity * math.cos(turn)) for angle, velocity in super().at(along_s)]


def transfer_from(
    action: TransferAction, is_whole: bool, angles_deg: Angles, goal_deg: Angles, limits: Limits
) -> Floats:
    """The way from the legs' own angles, by point and joint. From a crouch it is the straight one."""
    here, there = in_order(angles_deg), in_order(goal_deg)
    if is_whole:
        standing, seated = (there, here) if action == "stand_up" else (here, there)
        path = transfer_path(action, standing, seated, ranges_of(limits)[1])
    else:
        path = straight_path(here, there)
    return path[:, [JOINTS.index(joint) for joint in limits]]


def _interval_s(path: Floats, duration_s: float, limits: Limits) -> float:
    velocities, accelerations = np.array(
        [(each.velocity_deg_s, each.acceleration_deg_s2) for each in limits.values()]
    ).T
    steps, bends = (np.abs(np.diff(path, order, axis=0)).max(axis=0) / _USED_SHARE for order in (1, 2))
    return float(max(duration_s / (len(path) - 1), *steps / velocities, *np.sqrt(bends / accelerations)))
