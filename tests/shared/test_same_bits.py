"""The faithful results have the same bits interpreted as compiled, even at overflow."""

import itertools
import math
import platform
import warnings
from importlib import import_module

import numpy as np
import pytest

from chloe_py import chloe, matinv, merson
from legacyfit import InputError
from legacyfit._runtime.modes import INTERPRETED, using_mode
from nonlin_py import dminv, nonlin
from odeparest_py import multistep, odeparest
from odrpack95_py import odr
from tests.shared.arithmetic_probe import OPERATIONS, operate, truncate
from tests.shared.both_ways import bits_of, both_ways, exactly

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SPECIAL = [0.0, -0.0, 1.0, -1.0, 0.3, -2.5, 1e-310, 1e300, -1e300, math.inf, -math.inf, math.nan]
X = np.arange(1.0, 9.0)
Y = (2 * np.exp(-0.5 * X)).round(2)


@pytest.mark.parametrize("port", ["chloe_py", "nonlin_py", "odeparest_py", "odrpack95_py"])
def test_the_published_runs_print_the_same(port):
    runs = import_module(f"{port}._paper").RUNS
    compiled, interpreted = both_ways(lambda: {name: run() for name, run in runs.items()})
    assert interpreted == compiled


def operations_on(a, b, n):
    out = np.ones(OPERATIONS)
    operate(a, b, n, out)
    return out


def test_each_operation_gives_the_same():
    ordinary = np.random.default_rng(1).lognormal(0, 2, (2000, 2)).tolist()
    cases = [*itertools.product(SPECIAL, SPECIAL, [0, 5]), *([a, b, -7] for a, b in ordinary)]
    compiled, interpreted = both_ways(lambda: [operations_on(*case) for case in cases])
    for case, ours, theirs in zip(cases, interpreted, compiled, strict=True):
        assert exactly(ours) == exactly(theirs), case


def test_the_interpreter_gives_ieee_values():
    with using_mode(INTERPRETED):
        values = operations_on(-1.0, 0.0, 0)
    assert values[0] == -math.inf
    assert np.isnan(values[[7, 13, 16, 19]]).all()
    assert values[-1] == 2


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="it is x86's rule")
def test_a_float_that_is_no_integer_becomes_the_least_one():
    compiled, interpreted = both_ways(lambda: [truncate(value) for value in SPECIAL])
    assert interpreted == compiled
    assert interpreted[-1] == 3 * (-(2**63),)


def decay(b, x):
    return b[0] * np.exp(-b[1] * x)


def solvers(scale, rate, watch):
    """Each original on data of size `scale`, started from `rate`."""
    y, start = scale * Y, [scale, rate]
    wrong = {"fjacb": lambda b, x: np.ones((8, 2)), "fjacd": lambda b, x: 0 * x}
    de = watch(lambda x, v: [-v[2] * v[0], -v[2] * v[1] - v[3] * v[0]])
    f, fy, fp = watch(lambda x, y, p: -p * y), (lambda x, y, p: -p), (lambda x, y, p: -y)
    ystart = lambda p: ([scale], [scale or 1])  # noqa: E731
    matrix = scale * np.array([[rate, 1.0], [1.0, rate]])
    model = watch(decay)
    return [
        *(lambda job=job: odr(model, start, y, X, job=job) for job in (0, 2, 10)),
        lambda: odr(model, start, y, X, job=20, **wrong),
        *(
            lambda method=method: nonlin(model, start, y, X, method=method, niter=8)
            for method in ("gauss", "marquardt", "spiral")
        ),
        lambda: chloe(de, 1, y, X, 0, start),
        lambda: merson(watch(lambda x, y: -rate * y * y), 0, 1, [scale], 0.1),
        lambda: odeparest(f, fy, fp, ystart, X, [1] * 8, y, [-1e3], [rate], [1e3], itmax=4),
        lambda: multistep(f, fy, [scale], X, [rate], fp=fp, meshp=10),
        lambda: matinv(matrix, [1, 1]),
        lambda: dminv(matrix),
    ]


@pytest.mark.parametrize("scale", [0.0, 1e-300, 1.0, 1e150, 1e300])
@pytest.mark.parametrize("rate", [0.0, 1.0, -20.0])
def test_awkward_problems_take_the_same_path(scale, rate):
    def run_all():
        seen = []

        def watch(model):
            def watched(*args):
                seen.append(exactly(args))
                with np.errstate(all="ignore"):
                    return model(*args)

            return watched

        for solve in solvers(scale, rate, watch):
            try:
                with warnings.catch_warnings(action="ignore", category=UserWarning):
                    seen.append(bits_of(solve()))
            except InputError as error:
                seen.append(str(error))
        return seen

    compiled, interpreted = both_ways(run_all)
    assert interpreted == compiled


@pytest.mark.parametrize(("m", "nq"), [(1, 1), (2, 1), (2, 2)])
def test_several_blocks_of_points_give_the_same(m, nq):
    random = np.random.default_rng(2)
    x = random.uniform(0, 2, (600, m))

    def model(b, x):
        return decay(b, x.sum(axis=1))[:, None] * np.arange(1, nq + 1)

    y = model([2, 0.5], x) + random.normal(0, 0.01, (600, nq))
    compiled, interpreted = both_ways(lambda: bits_of(odr(model, [1, 1], y, x, maxit=3)))
    assert interpreted == compiled
