import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from legacyfit import InputError
from odeparest_py import multistep
from odeparest_py._kernels.methods import ADAMS, COEFFICIENTS, GEAR
from odeparest_py._paper.models import escep_f, escep_fp, escep_fy

TIMES = np.array([0.5, 1, 2, 4])
DECAY = (lambda x, y, p: -p * y), (lambda x, y, p: -p)


@pytest.mark.parametrize("order", range(1, 7))
def test_the_coefficients_are_those_that_define_the_methods(order):
    polynomial = np.polynomial.Polynomial
    gear = polynomial.fromroots(-np.arange(1, order + 1)).coef
    assert_allclose(COEFFICIENTS[GEAR, order, : order + 1], gear / gear[1])
    slope = polynomial.fromroots(-np.arange(1, order)) if order > 1 else polynomial(1)
    adams = slope.integ(lbnd=-1).coef
    assert_allclose(COEFFICIENTS[ADAMS, order, : order + 1], adams / adams[1])


@pytest.mark.parametrize("stiff", [False, True])
@pytest.mark.parametrize("eps", [1e-4, 1e-7])
def test_the_error_follows_eps(stiff, eps):
    result = multistep(*DECAY, [1], TIMES, [0.7], eps=eps, meshp=10**6, stiff=stiff)
    assert_allclose(result.y[:, 0], np.exp(-0.7 * TIMES), atol=30 * eps)
    assert (result.success, result.stiff_at, result.problems) == (True, None, 0)
    assert (result.dydp, result.counts[2]) == (None, 0)


def test_it_changes_to_gear_where_the_paper_says():
    times = [*np.arange(1, 11) * 2e-4, *np.arange(1, 6) * 0.02, 1, 2, 5, 10, 15, 20, 25, 30]
    par = [1600, 0.8, 1.2]
    result = multistep(escep_f, escep_fy, [1, 0], times, par, fp=escep_fp)
    assert (result.counts, result.problems) == ((328, 162, 149), 1)
    assert result.stiff_at == pytest.approx(0.11572, abs=5e-6)
    peer = solve_ivp(escep_f, (0, 30), [1, 0], "LSODA", times, args=(par,), rtol=1e-9, atol=1e-12)
    assert_allclose(result.y, peer.y.T, atol=2e-3)


def test_carrying_dydp_does_not_change_y():
    alone = multistep(*DECAY, [1], TIMES, [0.7])
    both = multistep(*DECAY, [1], TIMES, [0.7], fp=lambda x, y, p: -y)
    assert np.array_equal(alone.y, both.y)
    assert both.dydp.shape == (4, 1, 1)


def test_dydp_starts_from_the_given_values_at_t0():
    f, fy, fp = (lambda x, y, p: p[0]), (lambda x, y, p: 0), (lambda x, y, p: [1, 0])
    result = multistep(f, fy, [3], [1, 1, 2], [2, 3], fp=fp, dydp=[[0, 1]], t0=1)
    assert_allclose(result.y[:, 0], [3, 3, 5])
    assert_allclose(result.dydp[:, 0, 1], 1)
    assert_allclose(result.dydp[:2, 0, 0], 0)


def test_a_constant_solution_does_not_raise_the_order_past_the_tables():
    result = multistep(lambda x, y, p: 0, lambda x, y, p: 0, [2], np.arange(1, 200))
    assert np.all(result.y == 2)


def test_a_pole_ends_the_integration_where_it_lies():
    result = multistep(lambda x, y, p: y**2, lambda x, y, p: 2 * y, [1], [0.5, 2, 3])
    assert not result.success
    assert float(result.message.split("x = ")[1].split(",")[0]) == pytest.approx(1, abs=0.02)
    assert result.y[0, 0] == pytest.approx(2, rel=0.01)
    assert np.isnan(result.y[1:]).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"t": [2, 1]}, "t must be in order"),
        ({"t0": 1}, r"t\[0\] is 0.5, which is before t0"),
        ({"y": []}, "y is empty"),
        ({"ymax": [0]}, r"ymax\[0\] is 0.0"),
        ({"dydp": [1]}, "dydp is of no use without fp"),
        ({"dydp": [1, 2], "fp": DECAY[0]}, "dydp must be of shape"),
        ({"dydp": [np.nan], "fp": DECAY[0]}, r"^dydp\[0, 0\] is nan"),
        ({"par": [], "fp": DECAY[0]}, "par is empty"),
        ({"f": lambda x, y, p: np.nan}, "f at the start"),
    ],
)
def test_bad_input_is_named(change, cause):
    arguments = {"f": DECAY[0], "fy": DECAY[1], "y": [1], "t": TIMES, "par": [0.7]}
    with pytest.raises(InputError, match=cause):
        multistep(**arguments | change)
