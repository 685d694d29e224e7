"""The repaired MULTISTEP by itself, against closed forms and an independent integration."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from legacyfit._ode.kernels.system import BLOWN_UP, REACHED, TOO_LONG, System
from legacyfit._ode.opening import new_segment, open_function
from legacyfit._runtime.callback import Callback
from odeparest_py import multistep
from odeparest_py._kernels.repaired.integration import integrate
from odeparest_py._kernels.repaired.work import new_work
from odeparest_py._paper.models import escep_fp, escep_fy
from tests.odeparest.systems import PROBLEMS, partials, reference


def solve(f, y0, par, times, *, tolerance=1e-8, sizes=1.0, exact=False, t0=0.0, **limits):
    """Return the solution as (times, 1 + npar, n), the ending, the time reached and the steps."""
    n, npar, par, times = len(y0), len(par), np.array(par, float), np.array(times, float)

    def linearised(t, y, p):
        return np.concatenate([part.T.ravel() for part in partials(f, t, y, p)])

    opened = open_function(f, n, npar, np.arange(npar))
    system = opened.system
    if exact:
        system = System.allocate(
            System.lay_out(system.layout.sizes | {"table entries": n * (1 + n + npar)})
        )
        for name in ("fy_equations", "fy_states", "fp_equations", "fp_parameters"):
            getattr(system, name)[:] = getattr(opened.system, name)
        system.fp_sources[:] = n * (1 + n) + np.arange(n * npar)
        shape = system.table.shape
        everything = Callback("f", linearised, "t, x, params", params=npar, x=(n,), out=shape)
        system.values = opened.system.values
        system.partials = everything.handle
    system.params[:] = par
    system.first_moves[:] = 6e-6 * par
    system.second_moves[:] = -6e-6 * par

    segment = new_segment(n, npar)
    segment.t = segment.origin = t0
    segment.end = times[-1]
    segment.stop_row = times.size
    segment.tolerance = tolerance
    segment.z[:n] = y0
    floors = 1e-3 * np.ones(n) * sizes
    seeds = np.where(segment.z[:n] > 0, y0, np.inf)
    segment.floor[:] = np.r_[np.minimum(floors, seeds), np.outer(floors, 1 / par).ravel()]
    segment.per_parameter[:] = 1 / par
    segment.steps_left = allowed = limits.get("max_steps", 50_000)
    segment.longest_step = limits.get("longest_step", math.inf)
    out = np.full((times.size, segment.z.size), np.nan)
    with np.errstate(all="ignore"):
        ending = integrate(system.memory, segment.memory, new_work(n, out.shape[1]), times, out)
    sensitivities = out[:, n:].reshape(-1, n, npar).swapaxes(1, 2)
    solution = np.hstack([out[:, None, :n], sensitivities])
    return solution, ending, segment.t, allowed - segment.steps_left


def errors(name, **how):
    """The worst error of the states and of dy/dp, each relative to its largest value."""
    expected = reference(name)
    sizes = abs(expected[:, 0]).max(axis=0)
    solution, ending, *_ = solve(*PROBLEMS[name], sizes=sizes, **how)
    assert ending == REACHED
    worst = (abs(solution - expected) / sizes).max(axis=(0, 2))
    relative = worst / (abs(expected) / sizes).max(axis=(0, 2))
    return relative[0], relative[1:].max()


@pytest.mark.parametrize("exact", [True, False], ids=["exact partials", "differences"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_states_and_sensitivities_agree_with_lsoda(name, exact):
    states, sensitivities = errors(name, exact=exact)
    assert states < 1e-5
    assert sensitivities < 1e-4


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-8, 1e-10])
def test_the_error_follows_the_tolerance(tolerance):
    states, sensitivities = errors("escep", tolerance=tolerance, exact=True)
    assert states < 10 * tolerance
    assert sensitivities < 100 * tolerance


def test_the_originals_sensitivities_are_percents_off_where_these_are_right():
    f, y0, par, times = PROBLEMS["escep"]
    expected = reference("escep")[:, 1:].swapaxes(1, 2)
    original = multistep(f, escep_fy, y0, times, par, fp=escep_fp).dydp
    assert (abs(original - expected).max(axis=(0, 1)) / abs(expected).max(axis=(0, 1))).max() > 0.04
    assert errors("escep", tolerance=1e-4)[1] < 0.004


@pytest.mark.parametrize("rate", [1e2, 1e6, 1e12])
def test_stiffness_costs_few_steps(rate):
    def f(t, y, p):
        return [p[0] * (math.sin(t) - y[0]) + math.cos(t)]

    times = np.arange(1, 11)
    solution, _, _, steps = solve(f, [1], [rate], times)
    assert_allclose(solution[:, 0, 0], np.sin(times), atol=1e-7)
    assert steps < 1000


def test_a_fast_oscillation_that_has_died_no_longer_holds_the_step_down():
    def f(t, y, p):
        return [p[0] * y[1] - 10 * y[0], -p[0] * y[0] - 10 * y[1], -0.01 * y[2]]

    solution, ending, *_ = solve(f, [1, 1, 1], [1000], [200], tolerance=1e-5, max_steps=15_000)
    assert ending == REACHED  # at the stability limit of order 5 it would take 280,000 steps
    assert_allclose(solution[0, 0], [0, 0, math.exp(-2)], atol=1e-4)


@pytest.mark.parametrize("tolerance", [1e-5, 1e-8, 1e-11])
def test_a_root_of_a_state_that_runs_out(tolerance):
    times = np.arange(1.0, 11)
    solution, *_ = solve(lambda t, y, p: -p * np.sqrt(y), [1], [0.3], times, tolerance=tolerance)
    left = np.maximum(1 - 0.15 * times, 0)
    assert_allclose(solution[:, :, 0].T, [left**2, -times * left], atol=100 * tolerance + 1e-8)


@pytest.mark.parametrize("tolerance", [1e-5, 1e-8, 1e-11])
def test_a_power_of_a_state_that_dies_away(tolerance):
    def f(t, y, p):
        return [-p[0] * y[0], y[0] ** 0.7]

    solution, *_ = solve(f, [1, 0], [30], [100], tolerance=tolerance)
    assert solution[0, 0, 1] == pytest.approx(1 / 21, rel=100 * tolerance)
    # Differences in y are 6e-9 wide at the least, and 6e-9**0.7 of dy/dp arises below that.
    assert solution[0, 1, 1] == pytest.approx(-1 / 630, rel=100 * tolerance + 1e-5)


def test_a_state_that_really_turns_negative_ends_its_root():
    _, ending, reached, _ = solve(lambda t, y, p: [-p[0], np.sqrt(y[0])], [1, 0], [0.5], [1, 3])
    assert (ending, reached) == (BLOWN_UP, pytest.approx(2, abs=1e-6))


@pytest.mark.parametrize("tolerance", [1e-5, 1e-8, 1e-11])
@pytest.mark.parametrize("begin", [0, 3.3, 1e7 / 3])
def test_it_crosses_jumps_in_the_slope(begin, tolerance):
    def f(t, y, p):
        return p * (t >= begin) - y

    after = np.arange(1.0, 8)
    solution, *_ = solve(f, [0], [2], begin + after, tolerance=tolerance)
    unit = 1 - np.exp(-after)
    assert_allclose(solution[:, :, 0].T, [2 * unit, unit], atol=100 * tolerance + 1e-14 * begin)


def test_the_longest_step_finds_a_pulse():
    def f(t, y, p):
        return p * math.exp(-(((t - 7) / 0.05) ** 2))

    solution, *_ = solve(f, [0], [2], [10], longest_step=0.1)
    assert solution[0, 0, 0] == pytest.approx(0.1 * math.sqrt(math.pi), rel=1e-6)


def test_a_late_start_and_a_model_that_ends_with_the_data():
    t0, called = 1.7e9, []

    def f(t, y, p):
        called.append(t)
        return -p * y

    solution, *_ = solve(f, [1], [1e3], t0 + np.array([2**-10, 2**-8]), t0=t0)
    assert_allclose(solution[:, 0, 0], np.exp([-1e3 / 2**10, -1e3 / 2**8]), rtol=1e-6)
    assert (min(called), max(called)) == (t0, t0 + 2**-8)


@pytest.mark.parametrize("tolerance", [1e-5, 1e-8])
@pytest.mark.parametrize(
    ("f", "end"),
    [
        (lambda t, y, p: p * y**2, 2),
        (lambda t, y, p: p * np.exp(y - 1), 2),
        (lambda t, y, p: -p / y, 1),
        (lambda t, y, p: p / (2.5 - t) ** 2, 2.5),
        (lambda t, y, p: p / (2.5 - t), 2.5),
        (lambda t, y, p: p if t < 1.5 else [math.nan], 1.5),
        (lambda t, y, p: [math.inf], 0),
    ],
    ids=["pole", "logarithm", "vertical", "double pole in t", "pole in t", "nan", "at once"],
)
def test_a_solution_that_ends_says_where_and_soon(f, end, tolerance):
    _, ending, reached, _ = solve(f, [1], [0.5], [0.5, 5], tolerance=tolerance, max_steps=5000)
    assert (ending, reached) == (BLOWN_UP, pytest.approx(end, abs=1e-3))


def test_it_keeps_to_the_steps_allowed():
    _, ending, reached, steps = solve(*PROBLEMS["lotka-volterra"], max_steps=50)
    assert (ending, steps) == (TOO_LONG, 50)
    assert 0 < reached < 20


def test_a_functions_old_jacobian_is_dropped_when_the_stiffness_ends():
    def f(t, y, p):
        return [p[0] * (1 - y[0]) if t < 5 else 1e-3]

    solution, *_ = solve(f, [1], [1e12], [4, 10], longest_step=1)
    assert solution[1, 0, 0] == pytest.approx(1.005, rel=1e-6)
