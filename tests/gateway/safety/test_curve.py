import numpy as np
import pytest

from gaitloop.gateway.safety.plan import Curve


@pytest.mark.parametrize("count", [2, 3, 9])
def test_a_curve_passes_through_its_points_with_their_gradient(count):
    points = np.random.default_rng(count).normal(size=(count, 6))
    slopes = np.gradient(points, 0.5, axis=0, edge_order=min(count - 1, 2))
    curve = Curve(points, start_s=0, interval_s=0.5)
    for index in range(count - 1):
        assert np.allclose(curve.at(index * 0.5), np.column_stack([points[index], slopes[index]]))
