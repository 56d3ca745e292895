import numpy as np
import pytest

from gaitloop.generator.cycles import read_cycles
from gaitloop.generator.learning import learn_profile, similarity
from gaitloop.generator.profile import default_profile
from gaitloop.generator.refit import fit_default
from gaitloop.generator.steady import steady_cycle


@pytest.fixture
def adults(recordings):
    return read_cycles(recordings / "gait-cycles/adults.csv")


def worst_similarity(profile, cycle):
    return min(map(similarity, steady_cycle(profile, cycle.speed_kmh).elevations_deg, cycle.elevations_deg))


def test_the_shipped_profile_is_what_the_public_data_gives(recordings):
    fitted, shipped = fit_default(recordings / "gait-cycles"), default_profile()
    np.testing.assert_allclose(fitted.weights(), shipped.weights(), atol=1e-6)
    assert (fitted.slow_exponent, fitted.credit) == (shipped.slow_exponent, shipped.credit)


def test_a_speed_that_was_left_out_is_predicted(adults):
    for cycle in adults:
        profile = learn_profile([other for other in adults if other is not cycle])
        assert worst_similarity(profile, cycle) > 0.99
        assert steady_cycle(profile, cycle.speed_kmh).stride_s == pytest.approx(cycle.stride_s, rel=0.03)


def test_one_speed_is_enough(adults):
    profile = learn_profile(adults[:1])
    assert worst_similarity(profile, adults[0]) > 0.999
    assert worst_similarity(profile, adults[2]) > 0.99


@pytest.mark.parametrize("speed_kmh", [1.3, 1.6, 2.0])
def test_slow_cadence_lies_among_that_of_real_people(recordings, speed_kmh):
    trials = np.genfromtxt(recordings / "gait-cycles/cadence.csv", delimiter=",", names=True)
    cadences = trials["Cadence"][np.abs(3.6 * trials["Speed"] - speed_kmh) < 0.25]
    low, high = np.nanpercentile(cadences, [5, 95])
    assert low < 120 / steady_cycle(default_profile(), speed_kmh).stride_s < high


def test_many_speeds_with_a_curved_trend_get_a_curve():
    cycles = [steady_cycle(default_profile(), speed) for speed in np.arange(1.5, 6.1, 0.5)]
    profile = learn_profile(cycles)
    assert profile.weights().shape[-1] > 2
    assert min(worst_similarity(profile, cycle) for cycle in cycles[::3]) > 0.995


def test_the_gait_fades_into_standing():
    sizes = [np.abs(steady_cycle(default_profile(), v).elevations_deg).max() for v in (0, 0.025, 0.1, 0.5)]
    assert sizes[0] == 0 and sizes[1] < 8 and sizes == sorted(sizes)
