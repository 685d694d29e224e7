"""WORK and IWORK in the original's layout: written for whoever reads them, read for a restart."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats, Ints
from legacyfit._errors import InputError
from odrpack95_py._kernels.workspace import Workspace
from odrpack95_py._original.arguments import Problem, task_of
from odrpack95_py._original.loading import new_workspace, put_weights

_STANDARD_OUTPUT = 6

Numbers = NDArray[Any]
_Copy = tuple[int, Numbers]  # a place in WORK or IWORK, and the workspace's values that go there
_NO_SOURCE = Workspace.fields["zero"].slot

# The places of WORK and IWORK that are fields of a workspace as they stand.
_REALS = {
    **{"rvar": "rvar", "wssde": "wss_delta", "wssep": "wss_eps", "rcond": "rcond", "eta": "eta"},
    **{"olmav": "mean_solves", "tau": "tau", "alpha": "alpha", "actrs": "actual_saved"},
    **{"pnorm": "pnorm", "rnors": "rnorm_saved", "prers": "predicted_saved"},
    **{"partl": "partol", "sstol": "sstol", "taufc": "taufac"},
    **{"eps": "f", "xplus": "xplusd", "fn": "fn", "sd": "sd", "vcv": "vcv", "fs": "fs"},
    **{"beta0": "beta_start", "betac": "beta_now", "betas": "beta_saved", "betan": "beta_trial"},
    **{"s": "s", "ss": "ss", "ssf": "ssf", "qraux": "qraux", "u": "null_vector"},
    **{"diff": "differences", "lower": "lower", "upper": "upper"},
}
_REALS_OF_DELTAS = {"delta": "delta", "delts": "delta_saved", "deltn": "delta_trial", "t": "t"}
_WHOLES = {
    **{"istop": "istop", "nnzw": "weighted_points", "npp": "npp", "idf": "idf", "ntol": "ntol"},
    **{"neta": "neta", "maxit": "maxit", "niter": "niter", "nfev": "nfev", "njev": "njev"},
    **{"int2": "doublings", "irank": "rank_deficiency", "ifix2": "roles", "bound": "at_bound"},
    **{"msgb": "fjacb_verdict", "msgd": "fjacd_verdict"},  # the notes follow
}


@functools.lru_cache(maxsize=256)
def work_layout(
    n: int, m: int, np: int, nq: int, ldwe: int, ld2we: int, orthogonal: bool
) -> dict[str, slice]:
    """Return the places in WORK (DWINF). Those that least squares lacks are empty, at its start."""
    scalars = "rvar wss wssde wssep rcond eta olmav tau alpha actrs pnorm rnors prers partl sstol"
    for_deltas = {
        **dict.fromkeys(("delts", "deltn", "t", "tt"), n * m),
        **{"omega": nq * nq, "fjacd": n * m * nq, "wrk1": n * m * nq},
    }
    lengths = {
        **{"delta": n * m, "eps": n * nq, "xplus": n * m, "fn": n * nq, "sd": np, "vcv": np * np},
        **dict.fromkeys((*scalars.split(), "taufc", "epsma"), 1),
        **dict.fromkeys(("beta0", "betac", "betas", "betan", "s", "ss", "ssf", "qraux", "u"), np),
        **{"fs": n * nq, "fjacb": n * np * nq, "we1": ldwe * ld2we * nq, "diff": nq * (np + m)},
        **(for_deltas if orthogonal else dict.fromkeys(for_deltas, 0)),
        **{"wrk2": n * nq, "wrk3": np, "wrk4": m * m, "wrk5": m, "wrk6": n * nq * np},
        **{"wrk7": 5 * nq, "lower": np, "upper": np},
    }
    return _one_after_another(lengths.items()) | dict.fromkeys(
        () if orthogonal else for_deltas, slice(0, 0)
    )


@functools.lru_cache(maxsize=256)
def iwork_layout(m: int, np: int, nq: int) -> dict[str, slice]:
    """Return the places in IWORK (DIWINF)."""
    scalars = "istop nnzw npp idf job iprint lunerr lunrpt nrow ntol neta maxit niter nfev njev"
    lengths = {
        **{"msgb": nq * np + 1, "msgd": nq * m + 1, "ifix2": np},
        **dict.fromkeys((*scalars.split(), "int2", "irank", "ldtt"), 1),
        "bound": np,
    }
    return _one_after_another(lengths.items())


def work_length(n: int, m: int, np: int, nq: int, orthogonal: bool) -> int:
    """Return the length that ODR gives WORK: space for the largest form of WE, and one to spare."""
    return work_layout(n, m, np, nq, n, nq, orthogonal)["upper"].stop + 1


def _one_after_another(lengths: Iterable[tuple[str, int]]) -> dict[str, slice]:
    places, end = {}, 0
    for name, length in lengths:
        places[name] = slice(end, end + length)
        end += length
    return places


def _we_shape(problem: Problem) -> tuple[int, ...]:
    given = "we" in problem.arrays and not problem.task.implicit
    return problem.arrays["we"].shape if given else (1, 1, problem.nq)


def _work_places(problem: Problem) -> dict[str, slice]:
    ldwe, ld2we, nq = _we_shape(problem)
    return work_layout(problem.n, problem.m, problem.np, nq, ldwe, ld2we, problem.task.orthogonal)


def _iwork_places(problem: Problem) -> dict[str, slice]:
    return iwork_layout(problem.m, problem.np, problem.nq)


def _lengths(problem: Problem) -> tuple[int, int]:
    reals = work_length(problem.n, problem.m, problem.np, problem.nq, problem.task.orthogonal)
    return reals, _iwork_places(problem)["bound"].stop


def _has_one_weight(problem: Problem) -> bool:
    """Tell whether WE1 is one negative number, which stands for all the weights."""
    we = problem.arrays.get("we")
    return we is None or we.item(0) < 0 or problem.task.implicit


def _field(fit: Workspace, memory: Numbers, name: str) -> Numbers:
    """Return the part of `memory` that holds a field, if it is laid out as that of `fit`."""
    if name in fit.layout.places:
        place, shape = fit.layout.places[name]
        return memory[place].reshape(shape)
    slot = Workspace.fields[name].slot
    return memory[slot : slot + 1]


def _copies_in_work(problem: Problem, fit: Workspace, memory: Numbers) -> Iterator[_Copy]:
    places, field = _work_places(problem), functools.partial(_field, fit, memory)
    for name, source in (_REALS | _REALS_OF_DELTAS if fit.moving else _REALS).items():
        yield places[name].start, field(source)
    yield places["fjacb"].start, field("fjacb").swapaxes(0, 1)
    yield places["fjacd"].start, field("fjacd").swapaxes(0, 1)
    yield places["tt"].start, field("tt")[:, : 1 if fit.tt_shared else fit.n]
    if not _has_one_weight(problem):
        yield places["we1"].start, field("we1")[:, :, : _we_shape(problem)[0]].swapaxes(0, 1)


def _copies_in_iwork(problem: Problem, fit: Workspace, memory: Numbers) -> Iterator[_Copy]:
    places, field = _iwork_places(problem), functools.partial(_field, fit, memory)
    for name, source in _WHOLES.items():
        yield places[name].start, field(source)
    yield places["msgb"].start + 1, field("notes")[: fit.np]
    yield places["msgd"].start + 1, field("notes")[fit.np :]


def _written(copies: Iterable[_Copy], array: Numbers) -> Numbers:
    for start, values in copies:
        array[start : start + values.size].reshape(values.shape)[...] = values
    return array


def _read(copies: Iterable[_Copy], array: Numbers) -> None:
    for start, values in copies:
        values[...] = array[start : start + values.size].reshape(values.shape)


def _complete_work(problem: Problem, fit: Workspace, work: Floats) -> Floats:
    """Fill in what is no copy of a field."""
    places = _work_places(problem)
    work[places["wss"].start] = fit.wss_delta + fit.wss_eps
    work[places["epsma"].start] = fit.epsilon
    if _has_one_weight(problem) and problem.nq:
        work[places["we1"].start] = -fit.we1.item(0)
    return work


def _complete_iwork(problem: Problem, fit: Workspace, iwork: Ints) -> Ints:
    """Fill in what is no copy of a field."""
    places, job, iprint = _iwork_places(problem), problem.task.job, problem.iprint
    if fit.implicit and fit.restarted:  # the penalty method ends with a restart of its own
        job, iprint = 11000 + job % 1000, iprint % 10
    iwork[places["job"].start] = job
    iwork[places["iprint"].start] = iprint
    iwork[places["lunerr"].start] = iwork[places["lunrpt"].start] = _STANDARD_OUTPUT
    iwork[places["nrow"].start] = fit.row + 1
    if fit.moving:
        iwork[places["ldtt"].start] = 1 if fit.tt_shared else fit.n
    return iwork


def write_work(problem: Problem, fit: Workspace) -> Floats:
    """Return WORK. The original's scratch areas, OMEGA and WRK1 to WRK7, are left at zero."""
    work = _written(_copies_in_work(problem, fit, fit.memory), np.zeros(_lengths(problem)[0]))
    return _complete_work(problem, fit, work)


def write_iwork(problem: Problem, fit: Workspace) -> Ints:
    """Return IWORK."""
    copies = _copies_in_iwork(problem, fit, fit.memory.view(np.int64))
    return _complete_iwork(problem, fit, _written(copies, np.zeros(_lengths(problem)[1], np.int64)))


class Gathering:
    """`write_work` and `write_iwork` for a small workspace that is used again and again.

    One gather from its memory takes the place of many short copies.
    """

    def __init__(self, problem: Problem, fit: Workspace) -> None:
        self._problem, self._fit = problem, fit
        self._wholes = fit.memory.view(np.int64)
        positions = np.arange(fit.memory.size)
        in_work, in_iwork = (np.full(length, _NO_SOURCE) for length in _lengths(problem))
        self._in_work = _written(_copies_in_work(problem, fit, positions), in_work)
        self._in_iwork = _written(_copies_in_iwork(problem, fit, positions), in_iwork)

    def work(self) -> Floats:
        return _complete_work(self._problem, self._fit, self._fit.memory.take(self._in_work))

    def iwork(self) -> Ints:
        return _complete_iwork(self._problem, self._fit, self._wholes.take(self._in_iwork))


def restored_workspace(
    problem: Problem, x: Floats, y: Floats | None, in_blocks: bool, keep_iprint: bool
) -> Workspace:
    """Return the workspace of a restart. Arrays that are too short become the problem's refusal."""
    work, iwork = problem.arrays["work"], problem.arrays["iwork"]
    for name, length in zip(("work", "iwork"), _lengths(problem), strict=True):
        if len(problem.arrays[name]) < length:
            problem.refuse_shape(name)
    if problem.refusal:
        fit = new_workspace(problem, x, y, in_blocks)
    else:
        if not (abs(iwork[: _lengths(problem)[1]]) < 2**31).all():
            raise InputError("iwork must hold the integers that an earlier fit left in it")
        stored = {name: int(iwork[place.start]) for name, place in _iwork_places(problem).items()}
        scld_points = 1 if stored["ldtt"] == 1 else problem.n
        fit = new_workspace(problem, x, y, in_blocks, scld_points)
        _require_same_problem(problem, fit, stored)
        _read(_copies_in_iwork(problem, fit, fit.memory.view(np.int64)), iwork)
        fit.row = stored["nrow"] - 1
        _read_work(problem, fit, work)
        _require_inside_bounds(fit)
        if keep_iprint:
            problem.iprint = max(stored["iprint"], 0)
    del problem.arrays["work"], problem.arrays["iwork"]
    return fit


def _require_same_problem(problem: Problem, fit: Workspace, stored: dict[str, int]) -> None:
    earlier, task = task_of(stored["job"] % 100000), problem.task
    if stored["nfev"] < 1 or stored["neta"] == 0 or stored["niter"] < 0:
        fault = "is not from a fit of this size that got as far as its iterations"
    elif (earlier.orthogonal, earlier.implicit) != (task.orthogonal, task.implicit):
        fault = "is from a fit by another method (the last digit of job)"
    elif not 1 <= stored["npp"] == fit.npp <= fit.n:
        fault = f"is from a fit with {stored['npp']} free parameters, not {fit.npp}"
    elif not 0 <= stored["irank"] <= fit.npp or stored["ldtt"] not in (0, 1, fit.n):
        fault = "is from a fit of another size"
    else:
        return
    raise InputError(f"cannot restart: iwork {fault}")


def _require_inside_bounds(fit: Workspace) -> None:
    beta = fit.beta.copy()
    beta[fit.ifixb != 0] = fit.beta_now[: fit.npp]
    if not ((fit.lower <= beta) & (beta <= fit.upper)).all():
        raise InputError("cannot restart: the parameters in work lie outside its bounds")


def _read_work(problem: Problem, fit: Workspace, work: Floats) -> None:
    _read(_copies_in_work(problem, fit, fit.memory), work)
    if fit.tt_shared:
        fit.tt[:] = fit.tt[:, :1]
    if fit.moving and "delta" in problem.arrays:
        fit.delta[:] = problem.arrays["delta"].T
    we1 = work[_work_places(problem)["we1"]].reshape(_we_shape(problem), order="F")
    if (we1.flat[0] < 0) != _has_one_weight(problem):
        raise InputError("cannot restart: we must have the form that it had in the earlier fit")
    put_weights(fit.we1, we1)
    fit.weighted = True
