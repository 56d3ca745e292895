"""Tells standing, striding, sitting and crouching apart, and those from poses that it is unsafe to leave."""

from collections.abc import Mapping

from gaitloop.common.body.fitted_device import LEAST_SEATED_KNEE_DEG
from gaitloop_proto.base import Joint, Posture, TransferAction
from gaitloop_proto.messages.motion import Pose

Angles = Mapping[Joint, float]

STANDING_DEG = 2.0
# The most flexion from standing of the swinging leg, and of the one that bears the weight. The built-in gait,
# at any speed and with any adjustments, reaches 38° and 14° at the hips, and 80° and 32° at the knees.
_MOST_DEG = {"hip": (55.0, 30.0), "knee": (85.0, 45.0)}
_ALIKE_DEG, _HIP_FROM_KNEE_DEG = 20.0, 30.0
_ON_THE_SEAT_DEG = 5.0
_LEVEL_DEG, _CROUCHED_DEG = 6.0, 8.0
_SITTING_DEG = 72.0
"""Hips or knees that are found bent this far are taken to sit, even if the fitting's seat is lower."""


class Postures:
    """Judges the pose when it is measured anew. From then on, each motion says what it leads to."""

    def __init__(self) -> None:
        self.standing_deg: Angles = {}
        self.seated_deg: Angles = {}
        self.can_rise = False
        self.posture: Posture = "upright"
        self._pose: Pose = "in-stride"
        self._heading: Posture = "lowering"

    def pose(self, angles_deg: Angles) -> Pose:
        return "standing" if self._pose == "in-stride" and self._stands(angles_deg) else self._pose

    def find(self, angles_deg: Angles) -> None:
        """With no knowledge of how the legs got there."""
        hips, knees = _pair(angles_deg, "hip"), _pair(angles_deg, "knee")
        is_on_the_way = bool(self.seated_deg) and _is_on_the_way(hips, knees)
        # The seat comes first, since a high one is near to a stride.
        if is_on_the_way and self._is_on_the_seat(angles_deg):
            self._pose = self.posture = "seated"
        elif is_in_a_stride(angles_deg, self.standing_deg) and not self._crouches(angles_deg):
            self._pose, self.posture = "in-stride", "upright"
        elif not is_on_the_way:
            self._pose, self.posture = "out-of-stride", "seated" if hips[0] >= _SITTING_DEG else "upright"
        else:
            self._pose, self.posture = "half-way", "seated" if knees[0] >= _SITTING_DEG else self._heading

    def refit(self, standing_deg: Angles, seated_deg: Angles, angles_deg: Angles) -> None:
        """Another fitting moves nobody, so whoever stood or sat still does."""
        self.standing_deg, self.seated_deg = standing_deg, seated_deg
        if self._pose in ("half-way", "out-of-stride"):
            self.find(angles_deg)

    def head(self, action: TransferAction) -> None:
        self._pose = "half-way"
        self.posture = self._heading = "rising" if action == "stand_up" else "lowering"

    def arrive(self, action: TransferAction) -> None:
        self._pose, self.posture = ("in-stride", "upright") if action == "stand_up" else ("seated", "seated")

    def note_braked(self, angles_deg: Angles) -> None:
        """A transfer that was braked at either of its ends has left nobody in a crouch."""
        if self._pose == "half-way" and (self._stands(angles_deg) or self._is_on_the_seat(angles_deg)):
            self.arrive("stand_up" if self._stands(angles_deg) else "sit_down")

    def _stands(self, angles_deg: Angles) -> bool:
        standing_deg = self.standing_deg
        return all(abs(angle - standing_deg.get(j, 0.0)) <= STANDING_DEG for j, angle in angles_deg.items())

    def _crouches(self, angles_deg: Angles) -> bool:
        """In no stride are both legs bent alike. A device that cannot rise by order is left to return."""
        pairs = [(_pair(angles_deg, kind), _pair(self.standing_deg, kind)) for kind in ("hip", "knee")]
        return self.can_rise and all(
            now[1] - now[0] <= _LEVEL_DEG and now[0] >= standing[1] + _CROUCHED_DEG for now, standing in pairs
        )

    def _is_on_the_seat(self, angles_deg: Angles) -> bool:
        seated_deg = max(_pair(self.seated_deg, "knee")[0], LEAST_SEATED_KNEE_DEG)
        return _pair(angles_deg, "knee")[0] >= seated_deg - _ON_THE_SEAT_DEG


def is_in_a_stride(angles_deg: Angles, standing_deg: Angles | None = None) -> bool:
    """A joint that the device lacks counts as straight."""
    bent_deg = {joint: angle - (standing_deg or {}).get(joint, 0.0) for joint, angle in angles_deg.items()}
    for kind, (swinging_deg, bearing_deg) in _MOST_DEG.items():
        straighter, more_bent = _pair(bent_deg, kind)
        if more_bent > swinging_deg or straighter > bearing_deg:
            return False
    return True


def _pair(angles_deg: Angles, kind: str) -> list[float]:
    """The straighter one first."""
    return sorted([*(angle for joint, angle in angles_deg.items() if joint.endswith(kind)), 0.0, 0.0][:2])


def _is_on_the_way(hips: list[float], knees: list[float]) -> bool:
    """Between standing and sitting the legs are alike, and the feet are about under the knees."""
    are_alike = max(hips[1] - hips[0], knees[1] - knees[0]) <= _ALIKE_DEG
    return are_alike and abs(sum(hips) - sum(knees)) / 2 <= _HIP_FROM_KNEE_DEG
