"""The runs that Hemker (1972) prints."""

import functools
from collections.abc import Callable, Iterator

from odeparest_py._original import odeparest
from odeparest_py._paper.problems import PROBLEMS, TRUE_EXPONENTIALS
from odeparest_py._report import printout
from odeparest_py._report.formats import fixt, flot, tab
from odeparest_py._report.lines import Data, parameter_lines

_SAMPLES_PER_LINE = 5


def _job(name: str) -> str:
    return odeparest(**PROBLEMS[name]).report


def _exp_job() -> str:
    """EXP JOB, which has a data procedure of its own."""
    record = odeparest(**PROBLEMS["exponentials"])._record
    return printout(record, data=_exp_data_lines(Data.of(record.given)))


def _exp_data_lines(data: Data) -> Iterator[str]:
    """EXP DATA."""
    c, mu, b, lam, a = (fixt(3, 2, value) for value in TRUE_EXPONENTIALS)
    yield from ("", "THE PROGRAM TRIES TO FIT THE SUM OF EXPONENTIALS")
    yield from (f"{c}* EXP({mu}* T) {b}* EXP({lam}* T) {a}", "", "THE FUNCTION WAS SAMPLED AT T=")
    times = data.tobs[1:]
    for first in range(0, len(times), _SAMPLES_PER_LINE):
        yield "".join(tab(flot(time)) for time in times[first : first + _SAMPLES_PER_LINE])
    yield ""
    yield from parameter_lines(data, "")


RUNS: dict[str, Callable[[], str]] = {name: functools.partial(_job, name) for name in PROBLEMS}
RUNS["exponentials"] = _exp_job
