import math

import numpy as np
import pytest
from numba import njit

from chloe_py import merson
from legacyfit import InputError


def witch(x, y):
    """Solved by 1 / (1 + x^2)."""
    return -2 * x * y * y


def decay(x, y):
    return -y


def test_a_fixed_step_is_of_fourth_order():
    errors = [abs(merson(witch, 0, 2, [1], 2**-k, e=1).y[0] - 0.2) for k in range(3, 8)]
    orders = -np.diff(np.log2(errors))
    assert orders == pytest.approx(4, abs=0.25)
    assert orders[-1] == pytest.approx(4, abs=0.05)


def test_one_step_is_mersons_polynomial():
    h = -0.5
    expected = 1 + h + h**2 / 2 + h**3 / 6 + h**4 / 24 + h**5 / 144
    assert merson(decay, 0, 0.5, [1], 0.5, e=0).y[0] == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize("e", [0, 1, 7])
def test_the_step_is_kept_where_there_is_no_error_bound(e):
    result = merson(decay, 0, 1, [1], 0.375, e=e)
    assert (result.h, result.evaluations) == (0.375, 15)
    assert result.x == pytest.approx(1, rel=1e-15)


def test_the_sign_of_the_step_is_corrected():
    result = merson(decay, 1, 0, [1], 0.1, e=1e-8)
    assert result.h < 0
    assert result.y[0] == pytest.approx(math.e, rel=1e-7)


def test_the_step_is_halved_and_doubled_to_meet_the_bound():
    halved, doubled = (merson(decay, 0, 4, [1], h, hmin=0, e=1e-8) for h in (1, 2**-40))
    assert halved.h < 1
    assert doubled.h > 2**-40
    for result in halved, doubled:
        assert math.log2(result.h).is_integer()
        assert result.y[0] == pytest.approx(math.exp(-4), rel=1e-6)


def test_the_error_test_is_dropped_at_the_least_step():
    def fast(x, y):
        return -200 * y

    dropped, kept = (merson(fast, 0, 0.02, [1], 0.01, hmin, 1e-12) for hmin in (0.005, 0))
    assert dropped.h == 0.005
    assert abs(dropped.y[0] / math.exp(-4) - 1) > 1e-4
    assert kept.y[0] == pytest.approx(math.exp(-4), rel=1e-9)


def test_the_error_test_is_absolute_below_a_thousandth():
    large, small = (merson(decay, 0, 2, [y], 2, e=1e-6) for y in (1, 1e-5))
    assert small.evaluations == 5 < large.evaluations


def test_values_beyond_n_are_constants_for_the_function():
    result = merson(lambda x, y: -y[1] * y[0], 0, 1, [1, 3], 0.1, e=1e-9, n=1)
    assert result.y == pytest.approx([math.exp(-3), 3], rel=1e-7)
    assert result.f.shape == (1,)


def test_more_than_a_hundred_equations():
    rates = np.linspace(0, 1, 150)
    result = merson(lambda x, y: -rates * y, 0, 1, np.ones(150), 0.1, e=1e-9)
    assert result.y == pytest.approx(np.exp(-rates), rel=1e-7)


def test_a_numba_function_gives_the_same_bits():
    plain, compiled = (merson(f, 0, 2, [1], 0.3) for f in (witch, njit(witch)))
    assert (plain.y[0], plain.evaluations) == (compiled.y[0], compiled.evaluations)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((decay, 1, 2, [1], 1e-20, -1, 1), "too short to move on from x = 1"),
        ((lambda x, y: [math.nan], 0, 1, [1], 0.1, 0), "too short to move on from x = 0"),
        ((lambda x, y: [math.nan], 0, 1, [1], 0.1), "not finite at x = 0.001"),
        ((lambda x, y: y * y, 0, 2, [1], 0.1, 0), "too short to move on from x = 1"),
    ],
)
def test_it_stops_where_the_listing_would_hang_or_go_on_with_nan(arguments, cause):
    assert cause in merson(*arguments).failure


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"h": 0}, "h must not be 0"),
        ({"z": math.inf}, "z must be finite"),
        ({"y": []}, "y is empty"),
        ({"n": 2}, "n must be at most 1"),
        ({"func": lambda x, y: [1, 2]}, "func must return"),
    ],
)
def test_bad_input_is_named(change, cause):
    with pytest.raises(InputError, match=cause):
        merson(**{"func": decay, "x": 0, "z": 1, "y": [1], "h": 0.1} | change)
