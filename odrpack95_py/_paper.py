"""The runs of Zwolak, Boggs and Watson (2007): Appendix B, test cases 13 to 21, and Table 1."""

import sys
from functools import partial
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._published import PublishedRun
from legacyfit._rounded import exp
from odrpack95_py._original import OdrResult, odr
from odrpack95_py._report.record import Iteration

PAPER = "Zwolak, Boggs and Watson (2007), Algorithm 869: ODRPACK95, ACM TOMS 33(4)"

Pair = tuple[float, float]

_EPS = sys.float_info.epsilon
_CENTRAL = 10

APPENDIX_X = (0.982, 1.998, 4.978, 6.01)
APPENDIX_Y = (2.7, 7.4, 148.0, 403.0)
CASE_X = (1.0, 2.0, 5.0, 6.0)
CASE_Y = (2.718281828459045, 7.389056098930650, 148.4131591025766, 403.4287934927353)


class Case(NamedTuple):
    start: Pair
    lower: Pair
    upper: Pair
    job: int = 0
    maxit: int = 100


def _hemmed_in(start: Pair, gap: int, job: int = 0) -> Case:
    """A start on the bounds, which lie `gap` roundoff units apart."""
    first, second = start
    lower = (first - gap * abs(first) * _EPS, second)
    return Case(start, lower, (first, second + gap * abs(second) * _EPS), job)


CASES = {
    13: Case((200, 5), (0.1, 0), (200, 5)),
    14: Case((200, 5), (0, 0), (400, 6)),
    15: Case((200, 3), (1.1, 0), (400, 6), maxit=1000),
    16: Case((200, 7), (1.1, 0), (200, 5), maxit=1000),
    17: Case((200, 2), (10, 0), (2, 5), maxit=1000),
    18: Case((200, 5), (0.1, 0), (200, 5), _CENTRAL),
    19: _hemmed_in((200, 5), 399, _CENTRAL),
    20: _hemmed_in((-200, -5), 400),
    21: _hemmed_in((-200, -5), 1),
}
BENCHMARKS = {number: CASES[number] for number in (13, 14, 15)} | {
    18: CASES[18]._replace(lower=(0.01, 0))
}


def growth(beta: Floats, x: Floats) -> Floats:
    """The model of every run. The last bit of exp decides the counts of case 13."""
    return np.array([beta[0] * exp(beta[1] * point) for point in x])


def appendix_b() -> OdrResult:
    """Make the run of the paper's example program."""
    return odr(growth, (2.0, 0.5), APPENDIX_Y, APPENDIX_X, lower=(0.0, 0.0), upper=(10.0, 0.9))


def solve(case: Case, iprint: int) -> OdrResult:
    """Make the run of a test case."""
    options = case._asdict()
    return odr(growth, options.pop("start"), CASE_Y, CASE_X, iprint=iprint, **options)


def _test_case(case: Case) -> str:
    """The report, and the code that an error's message leaves out."""
    result = solve(case, iprint=2001)
    return f"{result.report}\n ODR returned INFO = {result.info}\n"


def _table_1() -> str:
    """The benchmarks' table, without its row of run times."""
    columns = [_benchmark(number, case) for number, case in BENCHMARKS.items()]
    return "".join(
        f"{label:<12}" + "".join(f"{column[label]:>12}" for column in columns) + "\n"
        for label in columns[0]
    )


def _benchmark(number: int, case: Case) -> dict[str, str]:
    result = solve(case, iprint=210)
    iterates = [Iteration(*row).beta for row in result._record.iterations]
    on_a_bound = sum(np.any((beta == case.lower) | (beta == case.upper)) for beta in iterates)
    return {
        "Test #": str(number),
        "Lower": "({:.2f},{:g})".format(*case.lower),
        "Upper": "({:g},{:g})".format(*case.upper),
        "beta0": "({:g},{:g})".format(*case.start),
        "beta final": "({:.1f},{:.0f})".format(*result.beta),
        "#itB/#itT": f"{on_a_bound}/{result.niter}",
        "#FEV": str(result.nfev),
        "#FEV/#itT": f"{result.nfev / result.niter:.2f}",
    }


_SUBJECTS = {
    13: "from a bound to a minimum",
    14: "never on a bound",
    15: "ends on a bound",
    16: "starts outside the bounds",
    17: "lower bound above the upper",
    18: "central differences",
    19: "bounds too close",
    20: "bounds a little further apart",
    21: "bounds as close as can be",
}

RUNS = {
    **{
        f"case-{number}": PublishedRun(
            f"Section 4, case {number}: {subject}",
            partial(_test_case, CASES[number]),
            "The data, start and bounds are those of test.f in the authors' distribution.",
        )
        for number, subject in _SUBJECTS.items()
    },
    "table-1": PublishedRun(
        "Table 1: benchmarks, without their run times",
        _table_1,
        "The data and the limits on iterations are those of test.f.",
    ),
    "appendix-b": PublishedRun("Appendix B: output of the example", lambda: appendix_b().report),
}
