"""The observations and the first estimates: reading them from the tape, and checking them."""

from collections.abc import Callable

import numpy as np

from odeparest_py._job.process import Array, Process
from odeparest_py._job.tape import Tape
from odeparest_py._report.lines import Data

Error = Callable[[str], Exception]


def view_data(
    process: Process,
    nobs: int,
    tobs: Array,
    cobs: Array,
    obs: Array,
    npar: int,
    parl: Array,
    par: Array,
    paru: Array,
) -> Data:
    """Return the parts of a data procedure's arrays that are in use."""
    return Data(
        process.part(tobs, "TOBS", (0, nobs)),
        process.part(cobs, "COBS", (1, nobs)),
        process.part(obs, "OBS", (1, nobs)),
        process.part(parl, "PARL", (1, npar)),
        process.part(par, "PAR", (1, npar)),
        process.part(paru, "PARU", (1, npar)),
    )


def read_data(tape: Tape, data: Data, n: float) -> None:
    """READ OBS AND PAR: the starting time, then triples for observations and parameters."""
    nobs, npar = len(data.obs), len(data.par)
    data.tobs[0] = tape.read("the starting time TOBS[0]")
    for i in range(1, nobs + 1):
        data.tobs[i] = tape.read(f"the time of observation {i} of {nobs}")
        _check_time(data, i, tape.error)
        data.cobs[i - 1] = tape.read(f"the component of observation {i} of {nobs}")
        _check_component(data, i, n, tape.error)
        data.obs[i - 1] = tape.read(f"the value of observation {i} of {nobs}")
    for i in range(1, npar + 1):
        data.parl[i - 1] = tape.read(f"the lower bound of parameter {i} of {npar}")
        data.par[i - 1] = tape.read(f"the estimate of parameter {i} of {npar}")
        data.paru[i - 1] = tape.read(f"the upper bound of parameter {i} of {npar}")
        _check_bounds(data, i, tape.error)


def check_data(data: Data, n: int, error: Error) -> None:
    """Refuse what a data procedure gave, with the job's own subscripts in the message."""
    for name in ("tobs", "obs", "par"):
        for i in np.flatnonzero(~np.isfinite(getattr(data, name))).tolist():
            raise error(
                f"the data procedure gives {name.upper()}[{i + (name != 'tobs')}] no finite value"
            )
    for i in range(1, len(data.obs) + 1):
        _check_time(data, i, error)
        _check_component(data, i, n, error)
    for i in range(1, len(data.par) + 1):
        _check_bounds(data, i, error)


def _check_time(data: Data, i: int, error: Error) -> None:
    earlier, time = data.tobs[i - 1 : i + 1]
    if time < earlier:
        raise error(f"the time {time:g} of observation {i} is earlier than {earlier:g}")


def _check_component(data: Data, i: int, n: float, error: Error) -> None:
    component = data.cobs[i - 1]
    if not (component.is_integer() and 1 <= component <= n):
        raise error(f"the component {component:g} of observation {i} is not one of 1:{n:g}")


def _check_bounds(data: Data, i: int, error: Error) -> None:
    lower, upper = data.parl[i - 1], data.paru[i - 1]
    if lower > upper:
        raise error(f"the bounds {lower:g} and {upper:g} of parameter {i} are reversed")
