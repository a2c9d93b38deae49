"""The built model's own coordinates, against finite differences."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from bayes_srgm.model.transforms import FloorTransform, RateTransform


@pytest.mark.parametrize(
    ("transform", "inputs"),
    [
        (FloorTransform(), (327.5, 0.0)),
        (FloorTransform(), (3.5, 4.0)),
        (RateTransform(is_chance=False), (-3.0,)),
        (RateTransform(is_chance=True), (-2.0,)),
    ],
)
def test_each_is_a_bijection_with_the_stated_jacobian(transform, inputs):
    z = pt.dvector()
    inputs = [pt.constant(x, dtype="float64") for x in inputs]
    value = transform.backward(z, *inputs)
    outputs = [value, transform.forward(value, *inputs), transform.log_jac_det(z, *inputs)]
    evaluate = pytensor.function([z], outputs, mode="FAST_COMPILE")
    grid = np.linspace(-30, 12, 100)
    values, back, log_slope = evaluate(grid)
    assert (values > 0).all()
    np.testing.assert_allclose(back, grid, atol=1e-8)
    slope = (evaluate(grid + 1e-4)[0] - evaluate(grid - 1e-4)[0]) / 2e-4
    np.testing.assert_allclose(np.exp(log_slope), slope, rtol=1e-5)
