"""Record a release's pickles, each with what that release reads from it.

Run it with the release installed, from a folder that holds a copy of tests/stored and no source:
``python -m tests.stored.record <file>``. A file is recorded once, and then kept as it is.
"""

import lzma
import pickle
import sys
import threading

import numba
import numpy as np

import chloe_py
import legacyfit
import nonlin_py
import odeparest_py
import odrpack95_py
from odrpack95_py import scipy_odr
from tests.stored import models
from tests.stored.observe import MODELS, observe

X = np.linspace(0.5, 5, 10)
NOISE = np.random.default_rng(0).normal(0, 0.03, (2, 10))
Y, U = 3 * np.exp(-0.6 * X) + NOISE[0], np.cos(X)
GAPS = np.where(np.isin(np.arange(10), [2, 7]), np.nan, Y)
RING = np.column_stack([1 + 2 * np.cos(X), 2 * np.sin(X)]) + NOISE.T
DECAY, START, AT = "a*exp(-k*x)", {"a": 2, "k": 1}, np.array([0.7, 2.0, 4.5])


def curves(fit):
    def plane(x, p):
        return p[0] * x[0] + p[1] * x[1]

    lock, table, both = threading.Lock(), np.column_stack([X, U]), np.column_stack([AT, AT])
    compiled = numba.njit(lambda x, p: p[0] * np.exp(-p[1] * x))
    named, at = {"time (s)": X, "u": U, "rate": GAPS}, {"time (s)": AT, "u": AT}
    yield "formula", fit(DECAY, X, Y, START), AT
    yield "importable", fit(models.decay, X, Y, [2, 1]), AT
    yield "lambda", fit(lambda x, p: p[0] * np.exp(-p[1] * x), X, Y, START), AT
    yield "numba", fit(compiled, X, Y, [2, 1]), AT
    yield "unpicklable", fit(lambda x, p: lock and models.decay(x, p), X, Y, [2, 1]), AT
    yield "weights", fit(DECAY, X, GAPS, START, sy=0.02 * X, absolute_sigma=True), AT
    yield "fixed", fit("z = " + DECAY, X, Y, {"a": 3, "k": 1}, fixed=["a"]), AT
    yield "undetermined", fit("a*b*exp(-k*x)", X, Y, START | {"b": 1}), AT
    yield "named", fit("rate = a*exp(-k*`time (s)`) + c*u", named, None, START | {"c": 0}), at
    yield "named function", fit(lambda x, p: models.decay(x["t"], p), {"t": X}, Y, [2, 1]), AT
    yield "columns", fit("a*x1 + k*x2", table, GAPS, START), both
    yield "rows", fit(plane, table.T, Y, [1, 1]), both.T
    yield "many", legacyfit.fit_many(fit, DECAY, [(X, Y[1:]), (X, Y), (X, GAPS)], START), AT


def special_curves():
    fit, circle, start = odrpack95_py.fit, "(x - a)^2 + y^2 = r^2", {"a": 0.8, "r": 1.5}
    x, y = RING.T
    at = {"x": AT, "y": AT}
    yield "ordinary", fit(DECAY, X, Y, START, sx=0), AT
    yield "errors in x", fit(DECAY, X, GAPS, START, sx=0.01 * X, sy=0.03), AT
    yield "exact y", fit(DECAY, X, Y + 0.1, START, sy=0), AT
    yield "bounds", fit(DECAY, X, Y, START, bounds={"k": (0.7, None), "a": (0, 9)}), AT
    yield "implicit", fit(circle, x, y, start, sx=0.03, sy=0.05), at
    yield "implicit named", fit(circle, {"x": x, "y": y}, None, start), at
    ring = fit(lambda x, p: np.hypot(x[:, 0] - p[0], x[:, 1]) - p[1], RING, None, [0.8, 1.5])
    yield "implicit function", ring, RING
    fit = nonlin_py.fit
    yield "constraint", fit(DECAY, X, Y, START, constraints=["a*k = 1.8"], method="spiral"), AT
    yield "derived", fit(DECAY, X, Y, START | {"life": 1}, constraints=["life*k = 1"]), AT


def odes(fit):
    chain, start = {"s": "-k*s", "p": "k*s*step(z)", "unseen": "s"}, {"k": 1, "s0": 2}
    initial = {"unseen": 0, "s": "s0", "p": 0}
    y, sy = {"p": 3 - Y + NOISE[1], "s": GAPS}, {"s": 0.02 * X, "p": 0.05}
    options = {"initial": initial, "sy": sy, "bounds": {"k": (0, 5)}, "t0": 0.1}
    yield "formulas", fit(chain, {"z": X}, y, start, **options), AT
    yield "importable", fit(models.first_order, X, {"s": Y}, [1], initial={"s": 3}), AT
    yield "lambda", fit(lambda t, y, p: -p[0] * y, X, {"s": Y}, start, initial={"s": "s0"}), AT


def odr():
    odr, parabola, y = odrpack95_py.odr, MODELS["parabola"], 1 + X * X + NOISE[0]
    again = "parabola", y, X
    yield "explicit", odr(parabola, [3, 2], y, X, iprint=2212), (*again, 10000)
    yield "unfinished", odr(parabola, [3, 2], y, X, maxit=2, lower=[0, 0]), (*again, 10000)
    yield "ordinary", odr(parabola, [3, 2], y, X, job=2, we=1 / X, ifixb=[1, 0]), None
    ring = odr(MODELS["circle"], [0.8, 1.5], None, RING, job=1, maxit=3, iprint=2112)
    yield "implicit", ring, ("circle", None, RING, 10001)
    slopes = {"fjacb": lambda b, x: np.c_[x**0, x * x], "fjacd": lambda b, x: 2.1 * b[1] * x}
    yield "wrong derivatives", odr(parabola, [3, 2], y, X, job=20, **slopes), None
    yield "refused", odr(parabola, [3, 2], y, X, lower=[4, 0]), None
    yield "empty", odr(parabola, [3, 2], [], []), None
    pair = odr(lambda b, x: b * x, [3, 2], RING + 1, RING, wd=[2, 3], delta=0 * RING, job=1000)
    yield "two responses", pair, None


def scipy_objects():
    given = {name: getattr(scipy_odr, name) for name in ("unilinear", "quadratic", "exponential")}
    given |= {"multilinear": scipy_odr.multilinear, "polynomial": scipy_odr.polynomial(2)}
    for name, model in given.items():
        job = scipy_odr.ODR(scipy_odr.RealData(X, Y, sx=0.1, sy=0.2), model, maxit=2)
        job.run()
        yield name, job, None
    job = scipy_odr.ODR(scipy_odr.Data(X, Y, we=X), scipy_odr.Model(models.decay_by_beta), [2, 1])
    yield "output", job.run(), None
    yield "own model", job, None
    errors = scipy_odr.OdrError, scipy_odr.OdrStop, scipy_odr.OdrWarning
    errors += legacyfit.InputError, legacyfit.RefusePoint, legacyfit.StopFit
    yield "exceptions", [error("why") for error in errors], None


def originals():
    def de(x, v):
        return [-v[2] * v[0], -v[2] * v[1] - v[3] * v[0]]

    yield "chloe", chloe_py.chloe(de, 1, Y, X, 0.0, [2.5, 0.5]), None
    yield "merson", chloe_py.merson(lambda x, y: -y, 0.0, 2.0, [1.0], 0.1), None
    yield "matinv", chloe_py.matinv([[2, 1], [1, 1]], [3, 2]), None
    yield "dminv", nonlin_py.dminv([[1, 2], [3, 4]]), None
    nonlin, func = nonlin_py.nonlin, models.decay_by_beta
    yield "nonlin", nonlin(func, [2, 1], Y, X, method="marquardt"), None
    yield "nonlin idle", nonlin(func, [2, 1, 1], Y, X, method="marquardt"), None
    tied = nonlin(func, [3, 0.6], Y, X, method="gauss", nconst=1, lgrang=lambda b: [b[0] - 3])
    yield "nonlin constrained", tied, None
    f, fy, fp = models.first_order, lambda t, y, p: [[-p[0]]], lambda t, y, p: [[-y[0]]]
    data = X, [1] * 10, Y, [0], [1], [3]
    yield "odeparest", odeparest_py.odeparest(f, fy, fp, lambda p: ([3], [3]), *data), None
    yield "multistep", odeparest_py.multistep(f, fy, [3], X, [0.6], fp=fp), None


def record():
    """Return, by name: the pickles of an object, `at`, and what was read from the first."""
    families = {
        "nonlin fit": curves(nonlin_py.fit),
        "odrpack95 fit": curves(odrpack95_py.fit),
        "curve fit": special_curves(),
        "chloe fit": odes(chloe_py.fit),
        "odeparest fit": odes(odeparest_py.fit),
        "odr": odr(),
        "scipy_odr": scipy_objects(),
        "original": originals(),
    }
    cases = {}
    for family, members in families.items():
        for name, thing, at in members:
            if name == "weights":
                thing.label = "added by a user"
            pickles = [pickle.dumps(thing)]
            seen = observe(pickle.loads(pickles[0]), at)
            if not isinstance(thing, scipy_odr.ODR):  # its restart would change it
                observe(thing, at)  # fills the cached properties
            for protocol in 0, 2, 5:
                try:
                    pickles.append(pickle.dumps(thing, protocol))
                except TypeError:  # classes with slots need protocol 2
                    assert protocol == 0
            cases[f"{family}: {name}"] = pickles, at, seen
    return cases


if __name__ == "__main__":
    with lzma.open(sys.argv[1], "wb") as file:
        pickle.dump(record(), file)
