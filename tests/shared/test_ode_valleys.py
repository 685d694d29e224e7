"""An epidemic's first days fix its rate of growth, and hardly the reproduction number."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from tests.shared.ode_problems import both_fits

pytestmark = both_fits
DAYS = np.arange(1.0, 10)
PEOPLE = 6e7
BOUNDS = 1.2, 8


def infected(r, g, first):
    def slopes(_, x):
        new = r * g * x[0] * x[1] / PEOPLE
        return -new, new - g * x[1]

    return solve_ivp(slopes, (0, 9), [PEOPLE, first], "DOP853", DAYS, rtol=1e-12, atol=1e-12).y[1]


@pytest.mark.parametrize("seed", [0, 2])
def test_a_curved_valley_that_is_almost_level_is_followed_to_its_bound(fit, seed):
    y = infected(2.5, 0.12, 200) + np.random.default_rng(seed).normal(0, 30, DAYS.size)
    start = {"r": 2.5, "g": 0.1, "I0": 180}
    result = fit(
        {"S": "-r*g*S*I/N", "I": "r*g*S*I/N - g*I"}, DAYS, {"I": y}, start,
        initial={"S": "N", "I": "I0"}, constants={"N": PEOPLE}, bounds={"r": BOUNDS},
    )  # fmt: skip
    ends = [
        least_squares(lambda p, r=r: infected(r, *p) - y, [0.18 / (r - 1), 200], x_scale="jac")
        for r in BOUNDS
    ]
    assert result.converged, result.message
    assert result.sum_square == pytest.approx(2 * min(end.cost for end in ends), rel=1e-6)
