"""Seeded problems over all the options, given to scipy.odr and to its replacement."""

import re
import warnings

import numpy as np
import pytest

from odrpack95_py import scipy_odr

with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
    theirs = pytest.importorskip("scipy.odr")

POINTS = 14


def drop_single_axes(array):
    return array.reshape([length for length in array.shape[:-1] if length > 1] + [-1])


class Problem:
    """Sums of exponentials of m variables, for q responses, with options drawn at random."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.m, self.q = random.integers(1, 4), random.integers(1, 3)
        self.fit_type = random.choice([0, 0, 2, 1 if self.q < self.m else 0])
        self.directions = random.normal(size=(self.q, 3, self.m))
        self.shifts = random.normal(size=(self.q, 3, POINTS))  # they keep the terms distinct
        truth, x = random.uniform(0.5, 1, 3), random.uniform(-1, 1, (self.m, POINTS))
        self.offset = 0
        self.y = self.fcn(truth, x) + random.normal(0, 0.01, (self.q, POINTS)).squeeze()
        self.x = drop_single_axes(x + random.normal(0, 0.01, x.shape))
        if self.fit_type == 1:
            self.offset, self.y = self.y, int(self.q)
        self.start = truth * random.uniform(0.9, 1.1, 3)
        self.data_class, self.errors = self.draw_errors()
        self.options = self.draw_options()
        self.job = {"deriv": random.integers(4), "var_calc": random.choice([0, 0, 1, 2])}
        self.job |= {"fit_type": self.fit_type, "del_init": int("delta0" in self.options)}
        if self.fit_type == 1 and self.job["deriv"] == 0:
            # SciPy may take these differences from a rejected trial, as rounding decides.
            self.job["var_calc"] = 2

    def terms(self, beta, x):
        slopes = self.directions @ np.atleast_2d(x) + self.shifts
        return slopes, np.exp(beta[:, None] * slopes)

    def fcn(self, beta, x):
        return drop_single_axes(self.terms(beta, x)[1].sum(axis=1)) - self.offset

    def fjacb(self, beta, x):
        return drop_single_axes(np.multiply(*self.terms(beta, x)))

    def fjacd(self, beta, x):
        powers = self.terms(beta, x)[1]
        return drop_single_axes(np.einsum("qpm,p,qpn->qmn", self.directions, beta, powers))

    def draw_errors(self):
        data_class, errors = self.random.choice(["Data", "RealData"]), {}
        for axis, rows in (("x", self.m), ("y", self.q))[: 1 if self.fit_type == 1 else 2]:
            # SciPy takes a vector of one weight for the number of points.
            shapes = [None, (), (rows, POINTS), (rows, rows), (rows, rows, POINTS)]
            shapes.append((POINTS,) if rows == 1 else (rows,))
            form = self.random.integers(len(shapes))
            if form == 0:
                continue
            values, is_matrix = self.random.uniform(0.5, 2, shapes[form]), form in (3, 4)
            if is_matrix:
                values = (values + values.swapaxes(0, 1)) / 8 + (np.eye(rows) + 0 * values.T).T
            real_name = f"cov{axis}" if is_matrix else f"s{axis}"
            errors[{"x": "wd", "y": "we"}[axis] if data_class == "Data" else real_name] = values
        return data_class, errors

    def draw_options(self):
        random = self.random

        def by_variable(by_point=True):
            return self.x.shape if by_point and random.random() < 0.5 else (self.m,)

        # With several variables, SciPy misreads a step or a scale for each point, or crashes.
        choices = {
            "delta0": random.normal(0, 0.01, self.x.shape),
            "ifixb": random.permutation([0, 1, 1]),
            "ifixx": np.int32(random.random(by_variable()) < 0.7),
            "ndigit": int(random.integers(8, 15)),
            "taufac": random.uniform(0.05, 1),
            "sstol": 10 ** random.uniform(-10, -6),
            "partol": 10 ** random.uniform(-7, -4),
            "maxit": int(random.integers(0, 3)),
            "stpb": 10 ** random.uniform(-7, -5, 3),
            "stpd": 10 ** random.uniform(-7, -5, by_variable(self.m == 1)),
            "sclb": random.uniform(0.5, 2, 3),
            "scld": random.uniform(0.5, 2, by_variable(self.m == 1)),
        }
        if self.fit_type == 1:  # with its variables fixed, a point could not reach the curve
            del choices["ifixx"]
        return {name: value for name, value in choices.items() if random.random() < 0.2}

    def job_for(self, odr):
        data = getattr(odr, self.data_class)(self.x, self.y, **self.errors)
        model = odr.Model(self.fcn, self.fjacb, self.fjacd, implicit=self.fit_type == 1)
        job = odr.ODR(data, model, self.start, **self.options)
        job.set_job(**self.job)
        return job

    def solve(self, odr):
        """Return the output, and that of a restart if the fit was cut short."""
        job = self.job_for(odr)
        return [job.run(), *([job.restart(50)] if "maxit" in self.options else [])]


def kind(info):
    """Which of the two tests of convergence passes first is a matter of rounding."""
    return (info // 10, "converged") if info < 10000 and info % 10 in (1, 2, 3) else info


@pytest.mark.parametrize("seed", range(300))
def test_the_same_fit(seed):
    problem = Problem(seed)
    for ours, expected in zip(problem.solve(scipy_odr), problem.solve(theirs), strict=True):
        assert kind(ours.info) == kind(expected.info)
        np.testing.assert_allclose(ours.beta, expected.beta, rtol=1e-5)
        np.testing.assert_allclose(ours.sd_beta, expected.sd_beta, rtol=1e-4)
        size = np.abs(expected.cov_beta).max()
        np.testing.assert_allclose(ours.cov_beta, expected.cov_beta, atol=1e-4 * size, rtol=0)
        assert ours.rel_error == pytest.approx(expected.rel_error, rel=1e-12, abs=0)
        for name in ("sum_square", "res_var", "inv_condnum"):
            assert getattr(ours, name) == pytest.approx(getattr(expected, name), rel=1e-4), name
        for name in ("delta", "eps", "xplus"):
            actual, desired = getattr(ours, name), getattr(expected, name)
            np.testing.assert_allclose(actual, desired, atol=1e-5, err_msg=name, strict=True)
        # SciPy's own `y` is that of its last trial, which it may have rejected.
        fitted = problem.fcn(expected.beta, expected.xplus)
        np.testing.assert_allclose(ours.y, fitted, atol=1e-4, strict=True)
        assert ours.work_ind == expected.work_ind
        assert (ours.iwork.shape, ours.iwork.dtype) == (expected.iwork.shape, expected.iwork.dtype)
        assert vars(ours).keys() == vars(expected).keys()


@pytest.mark.parametrize(
    "name", ["unilinear", "quadratic", "exponential", "multilinear", 3, [2, 5]]
)
def test_the_same_built_in_models(name):
    x = np.linspace(0.5, 2, 12).reshape((2, 6) if name == "multilinear" else 12)
    models = [
        getattr(odr, name) if isinstance(name, str) else odr.polynomial(name)
        for odr in (scipy_odr, theirs)
    ]
    start, expected_start = (model.estimate(theirs.Data(x)) for model in models)
    assert list(start) == list(expected_start)
    beta = np.linspace(0.3, 1.1, len(start))
    for function in ("fcn", "fjacb", "fjacd"):
        ours, expected = (getattr(m, function)(beta, x, *(m.extra_args or ())) for m in models)
        np.testing.assert_allclose(ours, expected, rtol=1e-14, strict=True)
    assert (models[0].name, models[0].equ) == (models[1].name, models[1].equ)


def test_the_same_stop_reasons():
    for info in [*range(2000), *range(10000, 70000, 7)]:
        ours, expected = (odr.Output((0, 0, 0, {"info": info})) for odr in (scipy_odr, theirs))
        assert ours.stopreason == expected.stopreason, info


def test_the_same_printout(capsys):
    printed = []
    for odr in (scipy_odr, theirs):
        details = {"info": 1012, "res_var": 0.25, "inv_condnum": 0.1}
        odr.Output((np.ones(2), np.zeros(2), np.eye(2), details)).pprint()
        odr.Output((np.ones(2), np.zeros(2), np.eye(2))).pprint()
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1]


def test_a_fit_goes_on_from_scipys_work_arrays():
    x = np.linspace(0, 2, 12)
    y = 1 + np.exp(0.7 * x) + 0.02 * np.sin(9 * x)
    first = theirs.ODR(theirs.Data(x, y), theirs.exponential, maxit=2).run()
    ours, expected = (
        odr.ODR(
            odr.Data(x, y), odr.exponential, job=10000, work=first.work, iwork=first.iwork
        ).run()
        for odr in (scipy_odr, theirs)
    )
    assert (first.info, ours.info, ours.work.shape) == (4, expected.info, expected.work.shape)
    np.testing.assert_allclose(ours.beta, expected.beta, rtol=1e-7)


def masked(path):
    """Return a report's lines without the digits that rounding decides."""
    return re.sub(r"[ -]\d\.\d+D[+-]\d\d", lambda real: "#" * len(real[0]), path.read_text())


@pytest.mark.parametrize("seed", range(40))
def test_the_same_reports(seed, tmp_path):
    problem, reports = Problem(seed), []
    problem.options |= {"iprint": [1111, 2212, 2122, 1002][seed % 4], "maxit": 1 + seed % 2}
    if seed % 8 == 0 and problem.fit_type != 1:  # with an implicit model, SciPy would crash
        problem.options["sclb"] = [1, -1, 1]
    for odr in (scipy_odr, theirs):
        files = {name: tmp_path / f"{odr.__name__}.{name}" for name in ("rptfile", "errfile")}
        problem.options |= {name: str(path) for name, path in files.items()}
        problem.job_for(odr).run()
        reports.append([masked(path) for path in files.values()])
    assert "ODRPACK VERSION 2.01" in "".join(reports[0])
    assert reports[0] == reports[1]
