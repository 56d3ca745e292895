"""Whatever the commands, adjustments, heel strikes and phase signals, the motion is safe to play."""

import numpy as np
import pytest

from gaitloop.generator.adjustments import Adjustments
from gaitloop.generator.envelope import fit_envelope
from gaitloop.generator.follower import FollowingOptions
from gaitloop.generator.profile import default_profile
from gaitloop.generator.walker import Walker
from support.gait import DEVICES, assert_within_limits, gateway_flaw, least_clearance_m

TICK_S = 0.04


def any_adjustments(random):
    """Each is left alone, at a bound, or between them."""
    values = {}
    for name, field in Adjustments.model_json_schema()["properties"].items():
        low, high = field["minimum"], field["maximum"]
        values[name] = float(random.choice([field["default"], low, high, random.uniform(low, high)]))
    return Adjustments(**values)


@pytest.mark.parametrize("seed", range(10))
def test_any_sequence_gives_smooth_motion_within_limits_that_clears_the_ground(seed):
    random = np.random.default_rng(seed)
    device = ["usual", "usual", "no ankles", "weak", "very weak"][seed % 5]
    limits = DEVICES[device]
    envelopes = (fit_envelope(default_profile(), limits, any_adjustments(random), True) for _ in range(5))
    envelope = next(envelope for envelope in envelopes if envelope.top_speed_kmh)  # Others cannot be armed.
    assert not envelope.may_drag
    walker = Walker(default_profile(), envelope, FollowingOptions(soft=True, settling_s=random.uniform(1, 3)))
    played, previous, speed_kmh, strikes, signals, cadence_factors = (
        [np.zeros((6, 2))],
        None,
        2,
        0.1,
        0,
        set(),
    )
    for tick in range(450):
        if tick > 200 and random.random() < 0.03:
            speed_kmh = random.choice([0, 0.3, 6, random.uniform(0.3, 6)])
            strikes, signals = random.choice([0, 0.1, 0.8], 2)
        if random.random() < strikes:
            walker.heel_strike(random.choice(["right", "left"]), random.uniform(0, 0.3))
        if random.random() < signals:
            walker.phase_signal(
                random.random(), random.uniform(0, 1.2), random.random(), random.uniform(-0.1, 0.2)
            )
        if not speed_kmh:
            walker.take_steps(4)
        if not walker.is_stepping or random.random() < 0.02:
            walker.walk(speed_kmh, 2)
        plan = walker.plan(0.15)
        assert gateway_flaw(plan, limits) is None and not plan.angles_deg[:, -2:].any()
        assert least_clearance_m(plan) > 0.001
        assert plan.phases[-1] - plan.phases[0] < 1.02
        np.testing.assert_allclose(walker.angles_deg(), plan.angles_deg[:, 0], atol=1e-6)
        if previous is not None:
            np.testing.assert_allclose(plan.angles_deg[:, 0], previous[:, 2], atol=0.05)
        previous = np.pad(plan.angles_deg, [(0, 0), (0, 1)])
        played.append(previous[:, :2])
        cadence_factors.add(walker._cadence_factor.value)
        walker.advance(TICK_S)
    assert len(cadence_factors) > 1
    # A jump in velocity at a join would show here as an acceleration.
    assert_within_limits(np.hstack(played), TICK_S / 2, limits)


@pytest.mark.parametrize("speed_kmh", [0.3, 3, 4.5, 6])
@pytest.mark.parametrize("error", [-0.15, 0.15])
def test_a_stop_in_the_midst_of_a_correction_goes_as_planned_within_a_stride(speed_kmh, error):
    envelope = fit_envelope(default_profile(), DEVICES["usual"], varies_cadence=True)
    walker = Walker(default_profile(), envelope, FollowingOptions(soft=True, settling_s=1))
    walker.walk(speed_kmh, 2)
    walker.advance(6)
    usual_hz = walker.frequency_hz
    for _ in range(50):
        walker.phase_signal((walker.oscillators.phase + error) % 1, usual_hz, 1, 0)
        walker.walk(speed_kmh, 2)
        plan = walker.plan(0.15)
        assert (len(plan.phases) - 2) * plan.interval_s <= 1 / min(usual_hz, walker.frequency_hz)
        walker.advance(TICK_S)
    for index, planned in enumerate(walker.plan(0.16).angles_deg.T):
        if index == 8:
            walker.stop()
        np.testing.assert_allclose(walker.angles_deg(), planned, atol=0.05)
        walker.advance(0.02)
    assert walker.is_standing
