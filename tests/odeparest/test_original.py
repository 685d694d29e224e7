"""`odeparest` beyond the paper's printouts, which the harness holds."""

import pickle
import re

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from legacyfit import InputError
from odeparest_py import odeparest
from odeparest_py._paper.problems import PROBLEMS
from tests.harness.reading import read, to_float

TIMES = np.arange(1.0, 7)
DECAY = {
    "f": lambda x, y, p: -p[0] * y,
    "fy": lambda x, y, p: -p[0],
    "fp": lambda x, y, p: [-y[0], 0],
    "ystart": lambda p: (p[1], 1, [0, 1]),
    "tobs": TIMES,
    "cobs": [1] * 6,
    "obs": [1.25, 0.75, 0.4375, 0.25, 0.1875, 0.125],
    "parl": [0, 0],
    "par": [1, 1],
    "paru": [5, 5],
}
ANCHORS = {
    name: f"^{name.upper()}" for name in ("relaxation", "computed", "estimated", "corrections")
}


def number(report, path):
    return to_float(read(report, path, ANCHORS))


def decay(**changes):
    return odeparest(**DECAY | changes)


def test_it_recovers_a_rate_and_an_initial_value():
    result = decay(obs=2 * np.exp(-0.5 * TIMES), eps=1e-7, meshp=10**5, itmax=50)
    assert result.converged
    assert_allclose(result.par, [0.5, 2], rtol=1e-5)


def test_the_result_holds_what_the_paper_prints():
    result = odeparest(**PROBLEMS["escep1"])
    assert_allclose(result.par, [999.97, 0.99000, 0.010000], rtol=1e-5)
    assert_allclose(result.residuals[:2], [-0.35018e-4, -0.48515e-4], rtol=1e-4)
    assert result.counts[:2] == [(328, 162, 149), (189, 102, 94)]
    assert (result.status, len(result.counts)) == ("converged", 8)


def test_the_counts_are_the_calls_made():
    calls = []

    def counted(name):
        return lambda *arguments: calls.append(name) or DECAY[name](*arguments)

    result = decay(**{name: counted(name) for name in ("f", "fy", "fp", "ystart")})
    assert [calls.count(name) for name in ("f", "fy", "fp")] == list(np.sum(result.counts, axis=0))
    assert calls.count("ystart") == len(result.counts)


def test_numba_models_give_the_same_printout():
    compiled = {
        "f": numba.njit(DECAY["f"]),
        "fy": numba.njit(lambda x, y, p: np.array([[-p[0]]])),
        "fp": numba.njit(lambda x, y, p: np.array([[-y[0], 0.0]])),
        "ystart": numba.njit(lambda p: (p[1:], np.ones(1), np.array([[0.0, 1.0]]))),
    }
    assert decay(**compiled).report == decay().report


def test_fa_is_the_one_percent_point_by_default():
    report = odeparest(**PROBLEMS["bellman"] | {"fa": None}).report
    assert re.search(r"^FA += +\+\.692[67]\d+e\+  1$", report, re.MULTILINE)  # the paper has 6.93


def test_an_observation_at_t0_sees_the_initial_value():
    result = decay(tobs=TIMES - 1, obs=2 * np.exp(-0.5 * (TIMES - 1)), itmax=40)
    assert_allclose(result.par, [0.5, 2], rtol=2e-3)


@pytest.mark.parametrize("name", ["escep5", "bellman"])
def test_running_out_of_iterations_is_not_convergence(name):
    result = odeparest(**PROBLEMS[name])
    assert (result.status, result.converged) == ("itmax", False)


def test_stalling_at_a_bound_is_not_convergence():
    result = decay(par=[0.5, 1], paru=[5, 1.9], converge=1e6)
    assert (result.status, result.converged) == ("boundary", False)


def test_a_long_search_is_recorded_whole():
    result = odeparest(**PROBLEMS["escep5"] | {"itmax": 80})
    assert len(result.counts) == 80
    assert re.findall(r"ITERATION NUMBER +\+(\d+)", result.report)[-1] == "80"
    assert result.report.count("PRINCIPAL AXES") == 2


def test_a_huge_itmax_costs_nothing():
    assert decay(itmax=2**31 - 1).converged


def test_linear_dependence_is_reported_by_both_last_passes():
    result = decay(ystart=lambda p: (2, 1))
    assert (result.status, list(result.par)) == ("linear dependence", [1, 1])
    assert result.report.count("LINEAR DEPENDENCE IN (DY/DP)[I]") == 2
    assert "PRINCIPAL AXES" not in result.report
    assert_allclose(result.residuals, DECAY["obs"] - 2 * np.exp(-TIMES), atol=1e-3)


def test_relaxation_shortens_a_failed_steepest_descent():
    report = decay(par=[0.1, 0.1], itmax=4).report
    assert read(report, "relaxation:count", ANCHORS) == "1"
    before = report[: report.index("RELAXATION PAR")]
    old, step = (number(before, f"{row}:-1 #1") for row in ("computed", "corrections"))
    new, shortened = (number(report, f"relaxation {row} #1") for row in ("computed", "corrections"))
    factor = to_float(re.search("RELAXATION PAR(.*)", report)[1])
    assert factor == pytest.approx(old / (old + new), rel=2e-4)  # as section 5.1 gives it
    assert shortened == pytest.approx(factor * step, rel=2e-4)


def test_a_wrong_jacobian_is_strong_nonlinearity():
    assert "STRONG NONLINEARITY" in decay(fy=lambda x, y, p: 500, itmax=1).report


def test_a_solution_that_ends_stops_the_run_and_says_where():
    result = decay(f=lambda x, y, p: -p[0] * y if x < 2.5 else np.nan)
    assert (result.status, result.converged) == ("integration failed", False)
    assert "x = 2.5" in result.message
    assert result.report.endswith(result.message.upper())
    assert np.isnan(result.residuals).all()


def test_an_overflowing_residue_stops_the_run():
    assert decay(obs=[1e200] * 6).status == "step failed"


@pytest.mark.parametrize("name", ["f", "fy", "fp", "ystart"])
@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_a_models_exception_comes_out_as_itself(name, error):
    calls = iter(range(2))

    def failing(*arguments):
        if next(calls):
            raise error
        return DECAY[name](*arguments)

    with pytest.raises(error):
        decay(**{name: failing})


def test_the_report_survives_pickling_and_changes_to_the_result():
    result, expected = decay(), decay().report
    result.par[:] = result.residuals[:] = 0
    assert pickle.loads(pickle.dumps(result)).report == expected


def test_any_kind_of_array_will_do_and_none_is_changed():
    par = np.array([1, 9, 1])[::2]
    par.flags.writeable = False
    result = decay(tobs=pd.Series(range(1, 7)), obs=np.float32(DECAY["obs"]), par=par)
    assert result.report == decay().report


def test_bounds_may_be_infinite():
    result = decay(parl=[-np.inf] * 2, paru=[np.inf] * 2, par=[0.5, 2])
    assert np.array_equal(result.par, decay(par=[0.5, 2]).par)
    assert "-inf" in result.report


@given(st.floats(0.05, 3), st.floats(0.1, 4), st.floats(0.01, 1))
def test_the_residuals_add_up_to_the_last_residue_and_the_estimate_is_less(rate, amount, margin):
    start = np.array([rate, amount])
    result = decay(parl=start - margin, par=start, paru=start + margin, itmax=5)
    computed = number(result.report, "computed:-1 #1")
    assert result.residuals @ result.residuals == pytest.approx(computed, rel=1e-4)
    assert number(result.report, "estimated:-1 #1") <= computed


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"tobs": [1, 2, 4, 3, 5, 6]}, r"tobs must be in order, but tobs\[3\] = 3.0"),
        ({"t0": 1.5}, r"tobs\[0\] is 1.0, which is before t0"),
        ({"tobs": []}, "tobs is empty"),
        ({"cobs": [1] * 5}, "cobs must hold 6 values"),
        ({"cobs": [1, 1, 2, 1, 1, 1]}, r"cobs\[2\] is 2, but the last component is 1"),
        ({"cobs": [0] * 6}, r"cobs\[0\] is 0"),
        ({"cobs": [1.5] * 6}, r"cobs\[0\] is 1.5"),
        ({"cobs": [1e300] * 6}, r"cobs\[0\] is 1e\+300"),
        ({"obs": [1, np.nan, 1, 1, 1, 1]}, r"obs\[1\] is nan"),
        ({"tobs": [1, 2], "cobs": [1, 1], "obs": [1, 1]}, "more observations than"),
        ({"parl": [0]}, "parl must be of shape"),
        ({"parl": [0, 6]}, r"parl\[1\] = 6.0 and paru\[1\] = 5.0"),
        ({"paru": [np.nan, 5]}, r"paru\[0\] = nan"),
        ({"par": [1, np.inf]}, r"par\[1\] is inf"),
        ({"itmax": 0}, "itmax must be at least 1"),
        ({"meshp": 2.5}, "meshp must be a whole number"),
        ({"eps": 0}, "eps must be positive"),
        ({"converge": -1}, "converge must not be negative"),
        ({"fa": -1}, "fa must be positive"),
        ({"stiff": "no"}, "stiff must be True or False"),
        ({"f": None}, "f must be a function"),
        ({"fp": None}, "fp must be a function"),
        ({"ystart": (1, 1)}, "ystart must be a function"),
        ({"f": lambda x, y, p: [1, 2]}, r"f must return an array of shape \(1,\)"),
        ({"fp": lambda x, y, p: 1}, r"fp must return an array of shape \(2,\)"),
        ({"f": lambda x, y, p: np.nan}, "f at the start"),
        ({"fy": lambda x, y, p: np.inf}, "fy at the start"),
        ({"fp": lambda x, y, p: [0, np.nan]}, r"fp\[0, 1\] is nan"),
        ({"ystart": lambda p: 1.0}, r"ystart must return \(y, ymax\)"),
        ({"ystart": lambda p: (1, [1, 1])}, r"ystart \(for ymax\)"),
        ({"ystart": lambda p: (1, 0)}, r"ymax\[0\] is 0.0, but must be positive"),
        ({"ystart": lambda p: (np.nan, 1)}, r"ystart's y\[0\] is nan"),
        ({"ystart": lambda p: (1, 1, [0, np.nan])}, r"dy/dpar\[0, 1\] is nan"),
    ],
)
def test_bad_input_is_named(change, cause):
    with pytest.raises(InputError, match=cause):
        decay(**change)
