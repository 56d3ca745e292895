import numpy as np
import pytest

from gaitloop.generator.oscillators import ATTRACTION_PER_S, Oscillators


@pytest.mark.parametrize("step_s", [0.002, 0.05, 1.0])
def test_a_disturbed_network_returns_to_its_limit_cycle(step_s):
    rng = np.random.default_rng(1)
    network = Oscillators()
    network.radii *= rng.uniform(0.1, 3, network.radii.shape)
    network.angles_rad += rng.uniform(-1.2, 1.2, network.radii.shape)
    assert np.abs(network.outputs() - Oscillators(network.phase).outputs()).max() > 1
    for _ in range(round(6 / step_s)):
        network.step(step_s, 0.8)
    np.testing.assert_allclose(network.outputs(), Oscillators(network.phase).outputs(), atol=1e-6)


def test_one_disturbed_fundamental_moves_the_other_leg():
    network = Oscillators()
    network.angles_rad[0, 0, 0] += 0.6
    network.step(5.0, 0.0)
    np.testing.assert_allclose(network.angles_rad[1, :, 0], -np.pi + 0.1, atol=1e-6)


def test_a_long_step_solves_the_hopf_equation():
    network, radius = Oscillators(), 0.3
    network.radii *= radius
    network.step(0.05, 1.0)
    for _ in range(50_000):
        radius += 1e-6 * ATTRACTION_PER_S * (1 - radius**2) * radius
    np.testing.assert_allclose(network.radii, radius, atol=1e-5)


def test_an_hour_of_free_running_does_not_drift():
    network = Oscillators()
    for _ in range(7200):
        network.step(0.5, 0.9)
    np.testing.assert_allclose(network.outputs(), Oscillators(3240.0).outputs(), atol=1e-5)
