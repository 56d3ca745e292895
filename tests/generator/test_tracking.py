from itertools import pairwise

import numpy as np
import pytest

from gaitloop.common.body.kinematics import feet
from gaitloop.gateway.safety.plan import CheckedPlan
from gaitloop_proto import topics
from gaitloop_proto.base import JOINTS
from gaitloop_proto.messages import Command, DecoderInfo, DecoderState, GaitPhase, LegPose
from support.gait import DEVICES, GeneratorBench, angles_of


class Tracked(GeneratorBench):
    def __init__(self, simulation, limits=None, uses_decoders=True, **settings):
        super().__init__(simulation, limits, settings)
        self.uses_decoders, self.decoder = uses_decoders, simulation.stand_in("decoder")
        info = DecoderInfo(
            name="drnn", kind="drnn", stream="eeg", channels=[], gives_phase=True, gives_pose=True
        )
        self.decoder.publish(topics.DECODERS, DecoderState(decoders=[info]))
        self.announce("a")

    def run(self, speed_kmh, duration_s, tell=None):
        """`tell` is given the pattern as it is now, and returns the decoder's message."""
        for _ in range(round(duration_s / 0.05)):
            command = Command(
                epoch="a", speed_kmh=speed_kmh, protocol="any", uses_decoders=self.uses_decoders
            )
            self.fuser.publish(topics.COMMAND, command)
            self.simulation.run(0.05)
            if tell:
                message = tell(self.service._walker.angles_deg(), self.plans[-1].phases[0])
                topic = topics.POSE if isinstance(message, LegPose) else topics.PHASE
                self.decoder.publish(topic, message)

    def offsets_deg(self):
        return angles_of(self.plans[-1])[:, 0] - self.service._walker.angles_deg()


def pose(bench, angles, phase, confidence=0.9):
    age_s = bench.service.now() - bench.service._planned_s
    angles_deg = dict(zip(JOINTS, angles, strict=True))
    return LegPose(
        decoder="drnn",
        angles_deg=angles_deg,
        phase=phase % 1,
        confidence=confidence,
        age_s=max(age_s - 1e-3, 0),
    )


@pytest.mark.parametrize(
    ("wanted", "lag", "confidence", "is_on", "taken"),
    [
        (6, 0, 0.9, True, 6),
        (40, 0, 0.9, True, 15),
        (6, 0.3, 0.9, True, 0),
        (6, 0, 0.4, True, 0),
        (6, 0, 0.9, False, 0),
    ],
)
def test_a_trusted_pose_in_step_is_tracked_until_it_stops_coming(
    simulation, wanted, lag, confidence, is_on, taken
):
    bench = Tracked(simulation, angle_tracking=is_on)
    bench.run(
        1.5,
        6 if taken else 3,
        lambda usual, phase: pose(bench, usual + np.eye(6)[0] * wanted, phase + lag, confidence),
    )
    assert bench.offsets_deg()[0] == pytest.approx(taken, abs=1)
    bench.run(1.5, 1.2)
    assert bench.offsets_deg() == pytest.approx(np.zeros(6), abs=0.01)


@pytest.mark.parametrize("device", ["no ankles", "narrow", "very weak"])
def test_wild_poses_give_plans_that_join_up_and_that_the_gateway_accepts(simulation, device):
    limits, random = DEVICES[device], np.random.default_rng(0)
    bench = Tracked(simulation, limits, angle_tracking=True, tracking_range_deg=30)
    wild = np.zeros(6)

    def tell(usual, phase):
        if random.random() < 0.15:
            wild[:] = random.normal(0, 60, 6)
        return pose(bench, wild, phase)

    departures = []
    for _ in range(10):
        bench.run(3, 0.5, tell)
        departures.append(np.abs(bench.offsets_deg()).max())
    bench.run(0, 4, tell)
    assert max(departures) > 5 and bench.plans[-1].mode == "standing"
    checked = [CheckedPlan(plan, plan.time_s, limits) for plan in bench.plans]
    assert {plan.flaw for plan in checked} == {None}
    for earlier, later in pairwise(checked):
        jumps = np.subtract(earlier.at(later.start_s), later.at(later.start_s))
        assert np.abs(jumps[:, 0]).max() < 0.7


@pytest.mark.parametrize(
    ("chosen", "uses_decoders", "is_followed"),
    [("auto", True, True), ("auto", False, False), (None, True, False)],
)
def test_a_loaded_phase_decoder_is_followed_by_itself(simulation, chosen, uses_decoders, is_followed):
    bench = Tracked(simulation, uses_decoders=uses_decoders, phase_decoder=chosen)
    bench.run(
        1,
        5,
        lambda *_: GaitPhase(
            decoder="drnn", phase=0.53 * simulation.now % 1, frequency_hz=0.53, confidence=1
        ),
    )
    assert (abs(bench.service._walker.frequency_hz - 0.482) > 0.02) == is_followed


def test_a_pose_that_would_drag_the_foot_is_lifted(simulation):
    bench = Tracked(simulation, angle_tracking=True)
    bench.run(
        2.5, 6, lambda usual, phase: pose(bench, usual * (1, 0.7, 1, 1, 1, 1) - (0, 0, 10, 0, 0, 0), phase)
    )
    swinging = [plan for plan in bench.plans[-35:] if 0.7 < plan.phases[0] % 1 < 0.86]
    assert feet(np.transpose([angles_of(plan)[:, 0] for plan in swinging]))[1][0].min() > 0.003
    assert min(plan.angles_deg["right_ankle"][0] for plan in bench.plans[-35:]) < -12
