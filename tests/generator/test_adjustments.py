import numpy as np
import pytest

from gaitloop.common.body.kinematics import feet
from gaitloop.generator.adjustments import USUAL_LEG_M, Adjustments
from gaitloop.generator.envelope import Envelope
from gaitloop.generator.pace import PaceTable, level_of
from gaitloop.generator.profile import default_profile
from gaitloop.generator.walker import Walker


def measure(speed_kmh, **changes):
    """Reported speed, cadence, the stride on the ground, mid-swing height and each hip's range."""
    adjustments = Adjustments(**changes)
    walker = Walker(default_profile(), Envelope(adjustments=adjustments))
    walker.walk(speed_kmh, 2)
    walker.advance(6)
    stride_s, poses = 1 / walker.frequency_hz, []
    walker.advance(-walker.oscillators.phase % 1 * stride_s)
    for _ in range(20):
        poses.append(walker.angles_deg())
        walker.advance(stride_s / 20)
    (right_m, left_m), heights_m = feet(np.array(poses).T)
    return {
        "speed": walker.plan(0.15).speeds_kmh[0],
        "cadence": walker.frequency_hz,
        "stride": (right_m[0] - left_m[0] + left_m[10] - right_m[10]) * adjustments.leg_scale,
        "height": heights_m[0, 15:18].min(),
        "right": right_m[0] - right_m[10],
        "left": left_m[10] - left_m[0],
    }


@pytest.mark.parametrize("speed_kmh", [0.8, 2.5])
@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"step_length_percent": 75}, {"speed": 0.75, "cadence": 1, "stride": 0.75}),
        ({"cadence_percent": 90}, {"speed": 0.9, "cadence": 0.9, "stride": 1}),
        ({"step_length_percent": 80, "cadence_percent": 125}, {"speed": 1, "cadence": 1.25, "stride": 0.8}),
        ({"step_length_percent": 120}, {"speed": 1, "cadence": 0.93, "stride": 1.08}),
        ({"left_range_percent": 60}, {"speed": 0.8, "cadence": 1, "right": 1, "left": 0.6}),
        ({"leg_length_m": 0.7}, {"speed": 1, "cadence": 1.07, "stride": 0.93}),
    ],
)
def test_an_adjustment_does_what_it_says_and_the_speed_stays_true(speed_kmh, changes, expected):
    usual, adjusted = measure(speed_kmh), measure(speed_kmh, **changes)
    assert {name: adjusted[name] / usual[name] for name in expected} == pytest.approx(expected, rel=0.04)
    assert 3.6 * adjusted["stride"] * adjusted["cadence"] == pytest.approx(adjusted["speed"], rel=0.1)


@pytest.mark.parametrize("speed_kmh", [0.5, 2, 4])
def test_more_foot_lift_raises_the_swinging_foot(speed_kmh):
    assert measure(speed_kmh, foot_lift_percent=130)["height"] > measure(speed_kmh)["height"] + 0.008


def test_the_scaling_by_leg_length_is_the_one_in_real_walkers(recordings):
    trials = np.genfromtxt(recordings / "gait-cycles" / "cadence.csv", delimiter=",", names=True)
    legs_m, speeds_kmh = trials["LegLength"], 3.6 * trials["Speed"]
    assert legs_m.mean() == pytest.approx(USUAL_LEG_M, abs=0.005)
    tables = {
        leg: PaceTable(default_profile(), Adjustments(leg_length_m=leg)) for leg in {*legs_m, USUAL_LEG_M}
    }

    def unexplained(assumed_m):
        """The power of leg length that is left in the errors of cadence."""
        ours = [tables[leg].frequency_at(level_of(v)) for leg, v in zip(assumed_m, speeds_kmh, strict=True)]
        terms = np.c_[np.log(legs_m), np.log(speeds_kmh), np.ones(len(legs_m))]
        return np.linalg.lstsq(terms, np.log(120 * np.array(ours) / trials["Cadence"]))[0][0]

    assert unexplained([USUAL_LEG_M] * len(legs_m)) > 0.4 and abs(unexplained(legs_m)) < 0.1
