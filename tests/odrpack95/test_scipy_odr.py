"""The interface of scipy.odr, and the bounds that it gains. No test here needs SciPy's module."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numba import njit
from scipy.optimize import least_squares

from legacyfit import InputError
from odrpack95_py import scipy_odr as odr

X = np.linspace(0.1, 2, 12)
Y = 2 * np.exp(0.8 * X) + 1 + 0.05 * np.sin(9 * X)
START = [1.5, 1.0, 0.5]


def growth(beta, x):
    return beta[0] * np.exp(beta[1] * x) + beta[2]


def job_of(function=growth, x=X, y=Y, start=START, we=None, wd=None, **options):
    return odr.ODR(odr.Data(x, y, we, wd), odr.Model(function), start, **options)


def test_yorks_line():
    """Pearson's data with York's weights, and the line of York et al. (2004)."""
    x = [0.0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4]
    y = [5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5]
    sx = np.array([1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1]) ** -0.5
    sy = np.array([1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500]) ** -0.5
    output = odr.ODR(odr.RealData(x, y, sx, sy), odr.unilinear, sstol=1e-14).run()
    assert output.beta == pytest.approx([-0.4805, 5.4799], abs=5e-5)
    assert np.sqrt(np.diag(output.cov_beta)) == pytest.approx([0.0580, 0.2950], abs=5e-5)


def test_the_attributes_agree_with_one_another():
    output = job_of(we=4, wd=9).run()
    assert output.xplus.tolist() == (X + output.delta).tolist()
    assert output.y.tolist() == growth(output.beta, output.xplus).tolist()
    assert output.eps.tolist() == (output.y - Y).tolist()
    assert output.sum_square_eps == pytest.approx(4 * output.eps @ output.eps)
    assert output.sum_square_delta == pytest.approx(9 * output.delta @ output.delta)
    assert output.res_var == pytest.approx(output.sum_square / (12 - 3))
    assert output.sd_beta**2 == pytest.approx(np.diag(output.cov_beta) * output.res_var)
    assert output.work[output.work_ind["sd"] :][:3].tolist() == output.sd_beta.tolist()


def test_the_low_level_function_gives_the_same():
    expected = vars(job_of().run())
    assert len(odr.odr(growth, START, Y, X)) == 3
    whole = odr.odr(
        lambda b, x, _: growth(b, x), y=Y, x=X, initbeta=START, extra_args=[0], full_output=1
    )
    np.testing.assert_equal(vars(odr.Output(whole)), expected)


@pytest.mark.parametrize(
    "convert", [list, pd.Series, lambda a: np.repeat(a, 2)[::2], np.atleast_2d]
)
def test_any_kind_of_array_will_do(convert):
    assert job_of(x=convert(X), y=convert(Y)).run().beta.tolist() == job_of().run().beta.tolist()


def test_a_numba_model_and_single_precision_data():
    x, y = np.float32(X), np.float32(Y)
    x.flags.writeable = False
    assert job_of(njit(growth), x, y).run().beta == pytest.approx(job_of().run().beta, rel=1e-4)


def test_one_weight_in_a_list_holds_for_all_points():
    assert job_of(we=[4], wd=[9]).run().beta.tolist() == job_of(we=4, wd=9).run().beta.tolist()


@pytest.mark.parametrize(("name", "rows"), [("stpd", [1e-6, 1e-3]), ("scld", [1, 100])])
def test_a_table_for_two_variables_is_read_by_rows(name, rows):
    data = odr.Data([X, np.cos(5 * X)], Y)
    by_row, by_point, swapped = (
        odr.ODR(data, odr.multilinear, taufac=0.1, maxit=2, **{name: table}).run().beta.tolist()
        for table in (rows, np.outer(rows, np.ones(12)), rows[::-1])
    )
    assert by_row == by_point != swapped


def test_a_model_may_change_its_arguments():
    def careless(beta, x):
        values = growth(beta, x)
        beta[:] = x[:] = 0
        return values

    assert job_of(careless).run().beta.tolist() == job_of().run().beta.tolist()


def test_derivatives_are_used_only_if_the_job_asks():
    model = odr.Model(growth, lambda b, x: np.ones((3, 12)), lambda b, x: np.ones(12))
    job = odr.ODR(odr.Data(X, Y), model, START)
    assert job.run().beta.tolist() == job_of().run().beta.tolist()
    job.set_job(deriv=2)
    assert job.run().stopreason == ["Error in derivatives"]


def test_restarts_in_a_loop_reach_the_uninterrupted_answer():
    job = job_of(maxit=1, we=1 + X)
    outputs = [job.run()]
    while outputs[-1].info == 4:
        job = pickle.loads(pickle.dumps(job))
        outputs.append(job.restart(1))
    assert len(outputs) > 3
    assert outputs[-1].beta == pytest.approx(job_of(we=1 + X).run().beta, rel=1e-9)


def test_starting_deltas_come_from_delta0_or_from_work():
    for options in ({"delta0": X / 9}, {"job": 1000, "work": np.append(X / 9, np.zeros(500))}):
        assert job_of(maxit=0, **options).run().delta.tolist() == (X / 9).tolist()
    assert not job_of(maxit=0, job=0, delta0=X / 9).run().delta.any()


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda o: pickle.loads(pickle.dumps(o))]
)
def test_an_output_is_whole_in_a_copy(duplicate):
    output = job_of(lambda beta, x: growth(beta, x)).run()
    np.testing.assert_equal(vars(duplicate(output)), vars(job_of().run()))


def test_a_stopped_fit_keeps_its_last_accepted_step():
    expected, calls = job_of(maxit=2, job=200).run(), []

    def impatient(beta, x):
        calls.append(beta)
        if len(calls) == 1 + expected.iwork[-5] + 5:  # the check, two iterations, and a Jacobian
            raise odr.OdrStop
        return growth(beta, x)

    output = job_of(impatient).run()
    assert (output.info, output.stopreason) == (51000, ["Error occurred in callback"])
    assert output.beta.tolist() == expected.beta.tolist() != calls[-1].tolist()
    assert output.sum_square == pytest.approx(expected.sum_square)


@pytest.mark.parametrize(
    "fault",
    [
        {"x": np.r_[np.nan, X[1:]]},
        {"y": np.r_[Y[1:], np.inf]},
        {"start": [1, np.nan, 1]},
        {"function": lambda b, x: x * np.nan},
    ],
)
def test_numbers_that_are_not_finite_end_in_a_code(fault):
    output = job_of(**fault).run()
    assert output.stopreason == ["Numerical error detected"]
    assert np.isnan(output.beta).all()


def test_empty_data_warn_and_are_not_fitted():
    with pytest.warns(odr.OdrWarning, match="Empty"):
        job = job_of(x=[], y=[])
    assert job.run().stopreason == ["N < 1", "NP < 1 or NP > N"]
    assert job.output.delta.shape == (0,)


@pytest.mark.parametrize(
    ("fault", "error", "words"),
    [
        ({"y": Y[1:]}, odr.OdrError, "x has 12, y 11"),
        ({"y": None}, odr.OdrError, "needs response data"),
        ({"x": np.ones((2, 2, 12))}, InputError, "x must have the shape"),
        ({"x": ["a"] * 12}, InputError, "x must hold real numbers"),
        ({"function": lambda b, x: x[1:]}, odr.OdrError, r"fcn does not output a \(12,\)"),
        ({"function": lambda b, x: x * 1j}, InputError, "result of fcn must hold real"),
        ({"function": "a*x"}, InputError, "fcn must be a function"),
        ({"start": None}, InputError, "must specify beta0"),
        ({"we": [1, 2]}, InputError, "we must be a number or"),
        ({"ifixb": [1, 0]}, InputError, "ifixb must have the shape"),
        ({"ifixx": [1, 0]}, InputError, "ifixx must have the shape"),
        ({"lower": [0, 0]}, InputError, "lower must have the shape"),
        ({"delta0": [0, 0]}, odr.OdrError, "delta0 is not a"),
        ({"job": 1}, odr.OdrError, "implicit"),
        ({"job": 30}, InputError, "need fjacb and fjacd"),
        ({"job": 1000}, InputError, "delta0, or a work array"),
        ({"job": 10000}, InputError, "work and iwork"),
        ({"job": 10000, "work": [1], "iwork": [1]}, InputError, "work is too small"),
        ({"job": 10000, "work": [0] * 999, "iwork": [0] * 99}, InputError, "cannot restart"),
        ({"maxit": 1.5}, InputError, "maxit must be a whole number"),
        ({"rptfile": 3}, InputError, "rptfile must be the name of a file"),
    ],
)
def test_bad_input_is_named(fault, error, words):
    with pytest.raises(error, match=words):
        job_of(**fault).run()


@pytest.mark.parametrize(
    "make",
    [
        lambda **k: odr.Data([1], [2], **k),
        lambda **k: odr.RealData([1], [2], **k),
        lambda **k: odr.Model(max, **k),
    ],
    ids=["Data", "RealData", "Model"],
)
def test_set_meta_adds_and_changes_attributes_of_that_object_alone(make):
    labelled, other = make(meta={"lab": "north", "run": 1}), make()
    labelled.set_meta(run=2, unit="mm")
    other.set_meta(note="spare")
    assert (labelled.lab, labelled.run, labelled.unit) == ("north", 2, "mm")
    assert labelled.meta == {"lab": "north", "run": 2, "unit": "mm"}
    assert (other.meta, make().meta) == ({"note": "spare"}, {})
    with pytest.raises(AttributeError, match="'unit' not in metadata"):
        _ = other.unit


def test_the_report_has_columns_for_bounds_only_if_there_are_any(capsys):
    job_of(iprint=1).run()
    assert "BETA      S.D. BETA    ---- 95%  CONFIDENCE INTERVAL" in capsys.readouterr().out
    job_of(iprint=1, lower=-99).run()
    assert "BETA      LOWER     UPPER" in capsys.readouterr().out


def test_job_and_iprint_are_composed_digit_by_digit():
    job = job_of(job=110, rptfile="unused")
    job.set_job(fit_type=2, var_calc=2)
    with pytest.warns(odr.OdrWarning, match="deriv=4 is ignored"):
        job.set_job(deriv=4, del_init=1)
    job.set_iprint(init=2, so_init=1, iter=1, iter_step=3)
    job.set_iprint(final=1, so_final=2, so_iter=1)
    assert (job.job, job.iprint) == (1212, 4335)
    with pytest.raises(odr.OdrError, match="no rptfile"):
        job_of().set_iprint(final=1, so_final=1)


def test_reports_go_to_standard_output_or_to_their_files(tmp_path, capsys):
    job_of().run()
    assert capsys.readouterr().out == ""
    job_of(iprint=1).run()
    final = capsys.readouterr().out
    report, errors = tmp_path / "report", tmp_path / "errors"
    job_of(iprint=3, rptfile=report, errfile=errors).run()
    assert (report.read_text(), errors.read_text()) == (final, "")
    assert capsys.readouterr().out == final[final.index("\n *** FINAL") :]
    job_of(iprint=1, sclb=[1, -1, 1], rptfile=report, errfile=errors, overwrite=True).run()
    assert (report.read_text(), " ERROR :" in errors.read_text()) == ("", True)


def test_a_report_file_is_added_to_by_its_fit_and_kept_from_another(tmp_path):
    report = tmp_path / "report"
    job = job_of(iprint=1, maxit=1, rptfile=report)
    job.run(), job.restart()
    with pytest.raises(FileExistsError, match="overwrite=True"):
        job_of(iprint=1, rptfile=report).run()
    with pytest.raises(InputError):
        job_of(iprint=1, rptfile=report, overwrite=True, maxit=0.5).run()
    assert report.read_text().count("FINAL SUMMARY") == 2


def test_install_stands_in_without_importing_scipys_module():
    script = """
import sys
from odrpack95_py import scipy_odr
scipy_odr.install(); scipy_odr.install()
import scipy.odr, scipy.odr.odrpack
from scipy import odr
from scipy.odr.models import polynomial
assert odr is scipy.odr is scipy_odr and scipy.odr.odrpack.ODR is scipy_odr.ODR
found = [module for name, module in sys.modules.items() if name.startswith("scipy.odr")]
assert all(module.__name__.startswith("odrpack95_py") for module in found)
"""
    subprocess.run([sys.executable, "-W", "error", "-c", script], check=True)


def bounded_minimum(lower, upper, start, ordinary):
    """A dense solve over the parameters and the deltas together."""

    def residuals(unknowns):
        beta, delta = np.split(unknowns, [3])
        return np.r_[growth(beta, X if ordinary else X + delta) - Y, delta]

    bounds = np.r_[lower, np.full(12, -np.inf)], np.r_[upper, np.full(12, np.inf)]
    tight = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-14)
    return least_squares(residuals, np.r_[start, np.zeros(12)], bounds=bounds, **tight)


@pytest.mark.parametrize("seed", range(40))
def test_bounds_give_the_bounded_minimum_and_are_never_crossed(seed):
    random = np.random.default_rng(seed)
    lower = [2, 0.8, 1] * random.uniform(0.5, 1.2, 3)
    upper = lower * random.uniform(1.05, 2, 3)
    start, ordinary = random.uniform(lower, upper), seed % 4 == 0

    def inside(beta, x):
        assert (lower <= beta).all() and (beta <= upper).all()
        return growth(beta, x)

    output = job_of(inside, start=start, lower=lower, upper=upper, job=2 * ordinary).run()
    expected = bounded_minimum(lower, upper, start, ordinary)
    assert output.info in (1, 2, 3)
    assert output.sum_square == pytest.approx(2 * expected.cost, rel=1e-6)
    assert output.beta == pytest.approx(expected.x[:3], rel=1e-3)


def test_an_implicit_model_with_a_bound():
    """The best circle of a given radius, found from the distances to its centre."""
    x = np.array([np.cos(2 * X), np.sin(2 * X)]) * (2 + 0.05 * np.sin(9 * X))
    circle = odr.Model(lambda b, x: (x[0] - b[0]) ** 2 + (x[1] - b[1]) ** 2 - b[2] ** 2, implicit=1)
    output = odr.ODR(odr.Data(x, 1), circle, [0.1, 0.1, 1], upper=[None, np.inf, 1.8]).run()
    expected = least_squares(lambda centre: np.hypot(*(x.T - centre).T) - 1.8, [0.1, 0.1])
    assert output.info in (1, 2, 3)
    assert output.beta == pytest.approx([*expected.x, 1.8], abs=1e-4)
    slopes = least_squares(lambda b: np.hypot(*(x.T - b[:2]).T) - b[2], output.beta, max_nfev=1).jac
    assert output.cov_beta == pytest.approx(np.linalg.inv(slopes.T @ slopes), rel=1e-3)


def test_a_bounded_fit_that_is_cut_short_says_so_and_can_go_on():
    job = job_of(upper=[np.inf, 0.6, np.inf], start=[1, 0.6, 0], maxit=1)
    assert job.run().info == 4
    expected = bounded_minimum(np.full(3, -np.inf), job.upper, job.beta0, ordinary=False)
    assert job.restart(50).beta == pytest.approx(expected.x[:3], rel=1e-4)


@pytest.mark.parametrize(
    ("bounds", "reason"),
    [({"lower": 1}, "BETA outside the bounds"), ({"lower": 2, "upper": 0}, "LOWER > UPPER")],
)
def test_impossible_bounds_end_in_a_code_without_a_call(bounds, reason):
    assert job_of(lambda b, x: pytest.fail("called"), **bounds).run().stopreason == [reason]
