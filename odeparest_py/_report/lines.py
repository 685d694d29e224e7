"""The printout of JOB, READ OBS AND PAR, OUTC and ODEPAREST. A new page is an empty line."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from odeparest_py._kernels import estimation
from odeparest_py._report.formats import fixt, flot, print_number, tab
from odeparest_py._report.record import Block, Given, Pass, Record, Statistics, stiff_at

_TITLES = {
    estimation.LEAST_SQUARES: "ITERATION NUMBER",
    estimation.STEEPEST_DESCENT: "STEEPEST DESCENT",
    estimation.RELAXATION: "RELAXATION PAR",
    estimation.JUMP: "BOUNDARY CONSTRAINTS. JUMP",
    estimation.PLUS_ULTRA: "PLUS ULTRA",
}


class Data(NamedTuple):
    """What a data procedure gives, under the paper's names. `tobs` starts with the initial time."""

    tobs: Floats
    cobs: Floats
    obs: Floats
    parl: Floats
    par: Floats
    paru: Floats

    @classmethod
    def of(cls, given: Given) -> "Data":
        schedule, (parl, paru) = given.schedule, given.bounds
        tobs = np.append(schedule.t0, schedule.times)
        return cls(tobs, schedule.components.astype(float) + 1, given.obs, parl, given.par, paru)


def printout(record: Record, *, data: Iterable[str] | None = None) -> str:
    """Return the text of one run. `data` has lines to stand in place of READ OBS AND PAR's."""
    given, counts = record.given, [(0, 0, 0), *record.counts]
    sizes = {"n": record.n, "npar": len(given.par), "nobs": len(given.obs)}
    lines = [*call_lines(given._asdict() | given.schedule._asdict() | sizes | {"fa": record.fa})]
    lines += data_lines(Data.of(given)) if data is None else data
    for found, one_pass in zip(counts, record.passes(), strict=False):
        lines += *counter_lines(found), *pass_lines(one_pass, given)
    lines += *residual_lines(record), *counter_lines(counts[-1]), *failure_lines(record)
    return "\n".join(line.rstrip() for line in lines).strip("\n")


def call_lines(arguments: Mapping[str, Any]) -> Iterator[str]:
    """JOB."""
    yield "PROCEDURE ODEPAREST WAS CALLED WITH THE PARAMETERS:"
    for name in ("n", "npar", "nobs", "itmax", "converge", "eps", "meshp", "stiff", "fa"):
        value = arguments[name]
        text = f"{value!s:>14}".upper() if name == "stiff" else print_number(value)
        yield tab(f"{name.upper():<8} =") + text
    yield "THE CONFIDENCE REGION AT LEVEL A IS PRINTED"
    yield "FA IS THE A-POINT OF THE F-DISTRIBUTION WITH NPAR AND NOBS-NPAR DEGREES OF FREEDOM"
    yield ""


def data_lines(data: Data) -> Iterator[str]:
    """READ OBS AND PAR."""
    yield from ("", "THE OBSERVATIONS WERE:", "   I    TOBS[I]    COBS[I]  OBS[I]")
    yield _index(0) + "   " + flot(data.tobs[0])
    rows = zip(data.tobs[1:], data.cobs, data.obs, strict=True)
    cells = (
        f"{_index(i)}   {flot(time)}{fixt(3, 0, component)}  {flot(value)}"
        for i, (time, component, value) in enumerate(rows, 1)
    )
    yield from _by_time(data.tobs[1:], cells)
    yield from ("", "")
    yield from parameter_lines(data, "  ")


def parameter_lines(data: Data, gap: str) -> Iterator[str]:
    """The table of bounds and first estimates, with `gap` after each number."""
    yield "THE PARAMETER ESTIMATES WERE:"
    yield "   I " + gap.join(f"{title:<13}" for title in ("PARLWB[I]", "PAR[I]", "PARUPB[I]"))
    for i, row in enumerate(zip(data.parl, data.par, data.paru, strict=True), 1):
        yield _index(i) + gap.join(map(flot, row))
    yield ""


def counter_lines(counts: Sequence[float]) -> list[str]:
    """OUTC, on the calls of F, FY and FP."""
    if counts[0] == 0:
        return [" " * 106 + "EVALUATIONS OF", " " * 106 + "F      FY      FP"]
    return [" " * 100 + "".join(fixt(6, 0, count, signed=False) for count in counts)]


def pass_lines(one_pass: Pass, given: Given) -> Iterator[str]:
    """What ODEPAREST prints during and after one integration."""
    tally = one_pass.tally
    yield from [" STRONG NONLINEARITY"] * tally["nonlinearities"]
    if one_pass.blocks:
        if (place := stiff_at(tally)) is not None:
            yield _row("THE EQUATION WAS FOUND TO BE STIFF AT X =", [place])
        if tally["problems"]:
            yield from (_row("SOME LITTLE PROBLEMS WITH STIFFNESS", [tally["problems"]]), "")
    for block in one_pass.blocks:
        if block.kind == estimation.DEPENDENCE:
            yield "LINEAR DEPENDENCE IN (DY/DP)[I]"
        else:
            yield from _block_lines(block, len(given.obs) - len(given.par))
    if one_pass.statistics is not None:
        yield from _statistics_lines(one_pass.statistics)


def residual_lines(record: Record) -> Iterator[str]:
    """The end of ODEPAREST, if it came to one."""
    if not record.failed:
        yield "RESIDUALS, SPECIFIED FOR EACH OBSERVATION,"
        cells = (_index(i) + "   " + flot(value) for i, value in enumerate(record.residuals, 1))
        yield from _by_time(record.given.schedule.times, cells)


def failure_lines(record: Record) -> list[str]:
    return ["", f"STOPPED: {record.message.upper()}"] if record.failed else []


def _by_time(times: Floats, cells: Iterable[str]) -> list[str]:
    """Put the cells of observations at one time on one line."""
    lines: list[str] = []
    previous = -math.inf
    for time, cell in zip(times, cells, strict=True):
        lines.append(cell if time > previous else tab(lines.pop()) + cell)
        previous = time
    return lines


def _block_lines(block: Block, freedom: int) -> Iterator[str]:
    """OUT."""
    # On the EL X8, a zero that comes of cancellation is negative.
    par = [value or -0.0 for value in block.par] if block.kind == estimation.JUMP else block.par
    yield from ("", _TITLES[block.kind] + print_number(block.number or -0.0))
    for name, residue in (("COMPUTED", block.computed), ("ESTIMATED", block.estimated)):
        yield _row(f"{name} RESIDUE (STAND.DEV.)", [residue, math.sqrt(residue / freedom)])
    yield from (_row("CORRECTIONS FOR PARAMETER", block.corrections), "")
    yield _row(tab("PARAMETER VALUE"), par)


def _statistics_lines(statistics: Statistics) -> Iterator[str]:
    if not statistics.axes_found:
        yield "QRISYM DOES NOT CONVERGE"
    yield _row("CONFIDENCE INTERVAL (COND.)", statistics.conditional)
    yield _row("CONFIDENCE INTERVAL (INDEPT.)", statistics.independent)
    yield from ("", "RELATIONSHIPS BETWEEN PARAMETERS")
    yield "CORRELATION MATRIX" + " " * 22 + "COVARIANCE MATRIX"
    for i, covariances in enumerate(statistics.covariance):
        yield _numbers(statistics.correlation[i, :i]) + " " * 40 + _numbers(covariances[i:])
    yield from ("", "PRINCIPAL AXES (DIRECTION COSINES AND CONFIDENCE INTERVAL ALONG EACH AXIS)")
    for axis, interval in zip(statistics.axes, statistics.along_axes, strict=True):
        yield _numbers(axis) + " " * 5 + flot(interval)
    yield ""


def _row(title: str, values: Floats | list[float]) -> str:
    """PF."""
    return tab(title) + _numbers(values)


def _numbers(values: Floats | list[float]) -> str:
    return "".join(map(flot, values))


def _index(i: int) -> str:
    return fixt(3, 0, i, signed=False)
