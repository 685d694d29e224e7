"""The runs that Hemker (1972) prints."""

from collections.abc import Iterator

from legacyfit._published import PublishedRun
from odeparest_py._original import odeparest
from odeparest_py._paper.problems import PROBLEMS, TRUE_EXPONENTIALS
from odeparest_py._report import printout
from odeparest_py._report.formats import fixt, flot, tab
from odeparest_py._report.lines import Data, parameter_lines

PAPER = "Hemker (1972), Parameter Estimation in Non-linear Differential Equations, MR 134/72"

_SAMPLES_PER_LINE = 5


def _job(name: str, title: str, unstated: str = "") -> dict[str, PublishedRun]:
    return {name: PublishedRun(title, lambda: odeparest(**PROBLEMS[name]).report, unstated)}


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


RUNS = {
    **_job("escep1", "Section 6.1, test 1: ESCEP, both components"),
    **_job("escep2", "Section 6.1, test 2: ESCEP, c alone"),
    **_job("escep3", "Section 6.1, test 3: ESCEP, every second c"),
    **_job("escep4", "Section 6.1, test 4: ESCEP, the last twelve"),
    **_job("escep5", "Section 6.1, test 5: ESCEP, the first twelve"),
    **_job("bellman", "Section 6.2: Bellman's problem"),
    **_job("gear", "Section 6.3: Gear's problem", "CALL FY has V+V+W, where the scan has V+W+W."),
    **_job("barnes", "Section 6.4: Barnes' problem"),
    "exponentials": PublishedRun("Section 6.5: a sum of exponentials", _exp_job),
}
