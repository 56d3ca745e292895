"""Tells the poses of a walk from those, such as sitting, that it would be unsafe to straighten."""

from collections.abc import Mapping

from gaitloop_proto.base import Joint

# The most flexion of the swinging leg, and of the one that bears the weight. The built-in gait, at any speed
# and with its adjustments at their ends, reaches 38° and 14° at the hips, and 80° and 32° at the knees.
_MOST_DEG = {"hip": (55.0, 30.0), "knee": (85.0, 45.0)}


def is_in_a_stride(angles_deg: Mapping[Joint, float]) -> bool:
    """A joint that the device lacks counts as straight."""
    for kind, (swinging_deg, bearing_deg) in _MOST_DEG.items():
        pair = [angle for joint, angle in angles_deg.items() if joint.endswith(kind)]
        straighter, more_bent = sorted([*pair, 0.0, 0.0][:2])
        if more_bent > swinging_deg or straighter > bearing_deg:
            return False
    return True
