"""NONLIN's printout, as the line printer showed it: carriage control is obeyed, not printed."""

import math
from collections.abc import Iterable, Iterator

from legacyfit._checks import Floats
from legacyfit._fortran.fields import e_field, f_field
from nonlin_py._kernels import endings
from nonlin_py._kernels.methods import GAUSS, MARQUARDT, SPIRAL
from nonlin_py._original.record import Iteration, Problem, Record

_METHODS = {GAUSS: "MODIFIED GAUSS-NEWTON", MARQUARDT: "MARQUARDT", SPIRAL: "SPIRAL"}
_POSSIBLE_CONVERGENCE = "POSSIBLE CONVERGENCE POINT HAS BEEN REACHED."


def printout(record: Record) -> str:
    """The whole of it, for a run without TRANS."""
    return first_page(record.problem) + progress(record) + final_inverse(record)


def first_page(problem: Problem) -> str:
    """The echo of the cards. Its formats are lost; the wording is that of the paper's sample."""
    nobs = problem.y.size
    lines = [
        problem.title.rstrip(),
        "",
        f"NONLINEAR ESTIMATION USING {_METHODS[problem.method]} PROCEDURE.",
        "",
        f"NO. OF PARAMETERS= {problem.b.size:2}",
        f"NO. OF INDEP. VAR.= {problem.x.size // nobs:2}",
        f"NO. OF OBS.= {nobs:3}",
        f"MAXIMUM NO. OF ITERATIONS= {problem.niter:2}",
        f"NO. OF USER-SUPPLIED CONSTRAINTS= {problem.nconst:2}",
        "",
        "ORIGINAL PARAMETER ESTIMATES.",
        *_parameters(problem.b),
        "",
        "DATA AS INPUT TO PROGRAM NONLIN",
        "",
    ]
    for observed, variables in zip(problem.y, problem.x.reshape(nobs, -1), strict=True):
        lines += _five_decimals([observed, *variables])
    return _text(lines)


def progress(record: Record, after: int | None = None) -> str:
    """What MAIN, GAUSS and SPIRAL print from TRANS to the ending, or `after` some iterations."""
    lines = ["", f"INITIAL SUM OF SQUARES= {_sum_field(record.initial_ss)}"] * (after is None)
    for number, iteration in list(enumerate(record.history(), 1))[after:]:
        lines += _constraints(iteration)
        lines += ["", f"{'':18}ITERATION NO.{number:3}", "PARAMETER VALUES"]
        lines += [*_parameters(iteration.b), f"SUM OF SQUARES= {_sum_field(iteration.ss)}"]
    if record.ending != endings.IMPROVED:
        lines += ["", *_ending(record)]
    return _text(lines)


def final_inverse(record: Record) -> str:
    """Formats 1016 and 1017."""
    if math.isnan(record.inverse[0, 0]):
        return _text(["", "NO INVERSE: THE PARTIALS CANNOT BE EVALUATED AT FINAL B."])
    lines = ["", "INVERSE OF SS & CROSS PRODUCTS MATRIX OF PARTIALS EVALUATED AT FINAL B:", ""]
    for row in record.inverse:
        lines += _rows(map(_e_field, row), 10)
    return _text(lines)


def _parameters(b: Floats) -> Iterator[str]:
    """Formats 1009 and 1010."""
    indices = [f"{index:20}" for index in range(1, b.size + 1)]
    yield "".join(indices[:6])[7:]
    yield from _reverted(_rows(indices[6:], 5))
    first, *others = _five_decimals(b)
    yield from (first, *_reverted(others))


def _reverted(lines: list[str]) -> list[str]:
    """A format that runs out reverts to its inner group, whose first column is carriage control."""
    return [line[1:] for line in lines]


def _constraints(iteration: Iteration) -> Iterator[str]:
    """Formats 3000, 3001, 4000 and 4001."""
    if iteration.augmented is None or iteration.g is None or iteration.multipliers is None:
        return
    yield from ("", "", "AUGMENTED MATRIX =", "")
    for row in iteration.augmented:
        first, *others = _rows((f" {_e_field(value)}" for value in row), 9)
        yield from (first, *_reverted(others))
    for number, value in enumerate(iteration.g, 1):
        yield from ("", f"VALUE OF CONSTRAINT NO. {number:2} = {_e_field(value)}")
    for line in _rows(map(_e_field, iteration.multipliers), 9):
        yield from ("", "LAMBDA =", line)


def _ending(record: Record) -> list[str]:
    """Formats 1012 to 1015, or why the port stopped where the original would not have."""
    listed = {
        endings.CONVERGED: [
            "ESTIMATION PROCEDURE TERMINATED DUE TO APPARENT CONVERGENCE"
            " TO THE LISTED PARAMETER VALUES."
        ],
        endings.ITERATION_LIMIT: [
            f"PROCEDURE DOESN'T CONVERGE AFTER{record.problem.niter:3} ITERATIONS."
        ],
        endings.NO_TAYLOR_STEP: [
            "PROGRAM TERMINATED. NO SUCCESSFUL CORRECTION VECTOR FOUND ALONG TAYLOR-SERIES PATH. "
            + _POSSIBLE_CONVERGENCE
        ],
        endings.NO_DESCENT_STEP: [
            "PROCEDURE TERMINATED. NO SUCCESSFUL CORRECTION VECTOR FOUND"
            " ALONG PATH OF STEEPEST DESCENT.",
            _POSSIBLE_CONVERGENCE,
        ],
    }
    return listed.get(record.ending) or [f"PROCEDURE STOPPED: {record.explain().message.upper()}."]


def _five_decimals(values: Iterable[float]) -> list[str]:
    return _rows((f_field(value, 20, 5) for value in values), 6)


def _sum_field(ss: float) -> str:
    return f_field(ss, 40, 15)


def _e_field(value: float) -> str:
    """E12.5 as FORTRAN IV G printed a double: with a D, and a blank for the exponent's plus."""
    return e_field(value + 0.0, 12, 5, letter="D").replace("D+", "D ")


def _rows(fields: Iterable[str], per_line: int) -> list[str]:
    texts = list(fields)
    return ["".join(texts[first : first + per_line]) for first in range(0, len(texts), per_line)]


def _text(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)
