"""Runs the generator to a steady walk and records one cycle of it."""

import math

import numpy as np

from gaitloop.common.body.kinematics import elevations_of
from gaitloop.generator.adjustments import UNADJUSTED, Adjustments
from gaitloop.generator.envelope import MAX_ACCELERATION_KMH_S, Envelope
from gaitloop.generator.profile import MAX_PROFILE_SPEED_KMH, Profile
from gaitloop.generator.walker import Walker
from gaitloop.tools.gait_learning.cycles import PHASES, Cycle, similarity

_SETTLING_S = 12.0


def steady_cycle(
    profile: Profile,
    speed_kmh: float,
    after_s: float = _SETTLING_S,
    adjustments: Adjustments = UNADJUSTED,
    side: str = "right",
) -> Cycle:
    """One leg from heel strike, with no device's limits. Standing is zeros, with a stride time of 0."""
    walker = Walker(profile, Envelope(top_pace_kmh=MAX_PROFILE_SPEED_KMH, adjustments=adjustments))
    walker.walk(speed_kmh, MAX_ACCELERATION_KMH_S)
    walker.advance(after_s)
    stride_s = 0.0 if walker.is_standing else 1 / walker.frequency_hz
    phase = walker.oscillators.phase
    lag, leg = (0, slice(3)) if side == "right" else (profile.left_lag, slice(3, 6))
    walker.advance((math.ceil(phase) + lag - phase) * stride_s)
    joints = []
    for _ in PHASES:
        joints.append(walker.angles_deg()[leg])
        walker.advance(stride_s / (len(PHASES) - 1))
    return Cycle(adjustments.speed_kmh(speed_kmh), stride_s, PHASES, elevations_of(np.array(joints).T))


def similarities(given: Cycle, generated: Cycle) -> list[float]:
    """By segment."""
    return list(map(similarity, given.elevations_deg, generated.at(given.phases)))
