import pytest

from gaitloop_proto import topics
from support.gateway_rig import Rig, gait


def test_it_reports_when_the_device_was_told_to_hold(simulation):
    rig, reports = Rig(simulation), simulation.record(topics.EXO_TIMING)
    rig.arm(then_s=1)
    rig.request("estop")
    rig.run(1.5)
    assert [time_s for each in reports for time_s in each.holds_s] == pytest.approx(
        [rig.device.held_at_s], abs=1e-4
    )


def test_it_reports_only_trajectories_that_have_a_cause(simulation):
    rig, reports = Rig(simulation), simulation.record(topics.EXO_TIMING)
    rig.arm(then_s=1)
    causes = iter([12.5])
    rig.plan = lambda walked_s, epoch: gait(walked_s, epoch, cause_time_s=next(causes, None))
    rig.run(1)
    assert [arrival.cause_time_s for each in reports for arrival in each.trajectories] == [12.5]
