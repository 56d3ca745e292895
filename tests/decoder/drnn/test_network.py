import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import expit
from sklearn.utils.estimator_checks import parametrize_with_checks

from gaitloop.decoder.drnn.estimator import DRNNRegressor
from gaitloop.decoder.drnn.live import Stepper
from gaitloop.decoder.drnn.network import Batch, Network, error_and_gradient, outputs_of, random_network
from gaitloop.decoder.drnn.optimisers import silva_almeida

RANDOM = np.random.default_rng(0)
NETWORK = random_network(2, 2, 4, 3, (0.7, 6), RANDOM)._replace(offsets=RANDOM.normal(size=(2, 1, 3)))
BATCH = Batch(RANDOM.normal(size=(12, 3, 2)), RANDOM.normal(size=(12, 3, 3)), RANDOM.random((12, 3, 3)))
NOISE = RANDOM.normal(size=(600, 1))
REMEMBERED = lfilter([0.2], [1, -0.8], NOISE[:, 0]) * 30 + 5


@pytest.mark.parametrize("name", Network._fields)
def test_backpropagation_through_time_agrees_with_finite_differences(name):
    values, slopes = getattr(NETWORK, name), getattr(error_and_gradient(NETWORK, BATCH)[1], name)
    for index in np.ndindex(values.shape):
        nudge = np.zeros_like(values)
        nudge[index] = 1e-6
        up, down = (
            error_and_gradient(NETWORK._replace(**{name: values + n}), BATCH)[0] for n in (nudge, -nudge)
        )
        assert slopes[index] == pytest.approx((up - down)[index[0]] / 2e-6, rel=1e-5, abs=1e-8)


def test_it_is_the_published_network_of_logistic_units():
    recurrent, incoming, log_times, readout, offsets = (values[0] for values in NETWORK)
    weights, biases = 4 * recurrent, 2 * incoming[-1] - 2 * recurrent.sum(axis=0)
    y, expected = np.full(4, 0.5), []
    for inputs in BATCH.inputs[:, 0]:
        goal = expit(y @ weights + inputs @ (2 * incoming[:-1]) + biases)
        for _ in range(500):  # T dy/dt = −y + F(x)
            y = y + (goal - y) / np.exp(log_times[0]) / 500
        expected.append((2 * y - 1) @ readout + offsets[0])
    assert outputs_of(NETWORK, BATCH.inputs[:, 0])[:, 0] == pytest.approx(np.array(expected), abs=1e-3)


def test_the_live_step_is_the_mean_of_the_trained_members():
    means, spreads = np.array([1.0, -2.0]), np.array([0.5, 3.0])
    stepper = Stepper(NETWORK, means, spreads)
    for inputs, expected in zip(BATCH.inputs[:, 0], outputs_of(NETWORK, BATCH.inputs[:, 0]), strict=True):
        stepper.inputs[:] = inputs * spreads + means
        assert stepper.step() == pytest.approx(expected.mean(axis=0))


def test_silva_almeida_grows_shrinks_and_halves_its_steps_and_keeps_the_best():
    tried = []

    def bowl(network):
        tried.append(network.offsets.item())
        return network.offsets.ravel() ** 2, network.mapped(lambda values: 2 * values)

    start = Network(*np.ones((5, 1, 1, 1)))
    silva_almeida(start, bowl, range(3), 0.4)
    assert tried == pytest.approx([1, 0.2, 0.2 * (1 - 0.8 * 1.3), -0.008 * (1 - 0.8 * 1.3 * 0.7)])
    tried.clear()
    assert silva_almeida(start, bowl, range(2), 3.0).offsets.item() == 1
    assert tried == [1, -5, -2]


@pytest.mark.parametrize("method", ["adam", "silva-almeida"])
def test_each_method_learns_a_memory(method):
    estimator = DRNNRegressor(4, method=method, iterations=100, window=40, random_state=0)
    assert estimator.fit(NOISE[:400], REMEMBERED[:400]).score(NOISE[400:], REMEMBERED[400:]) > 0.9
    assert len(estimator.time_constants_) == (3 if method == "adam" else 1)


def test_the_search_takes_a_size_that_can_hold_the_task():
    inputs = np.random.default_rng(1).normal(size=(300, 4))
    estimator = DRNNRegressor(
        [1, 8], iterations=80, window=8, restarts=1, time_constants=(0.3, 1), random_state=0
    )
    assert estimator.fit(inputs, inputs).hidden_units_ == 8
    assert estimator.size_errors_[8] < 0.2 < 0.5 < estimator.size_errors_[1]


BY_DESIGN = dict.fromkeys(
    ("check_methods_sample_order_invariance", "check_methods_subset_invariance"),
    "The rows are a time series.",
)


@parametrize_with_checks(
    [DRNNRegressor(5, iterations=40, learning_rate=0.05, restarts=1, window=3, time_constants=(0.2, 1))],
    expected_failed_checks=lambda estimator: BY_DESIGN,
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)
