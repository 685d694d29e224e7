"""WORK and IWORK in the original's layout: written for whoever reads them, read for a restart."""

import functools
from collections.abc import Iterable

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._errors import InputError
from odrpack95_py._kernels.workspace import Workspace
from odrpack95_py._original.arguments import Problem, task_of
from odrpack95_py._original.loading import new_workspace, put_weights

_STANDARD_OUTPUT = 6

# The places of WORK and IWORK that are fields of a workspace as they stand.
_REALS = {
    **{"rvar": "rvar", "wssde": "wss_delta", "wssep": "wss_eps", "rcond": "rcond", "eta": "eta"},
    **{"olmav": "mean_solves", "tau": "tau", "alpha": "alpha", "actrs": "actual_saved"},
    **{"pnorm": "pnorm", "rnors": "rnorm_saved", "prers": "predicted_saved"},
    **{"partl": "partol", "sstol": "sstol", "taufc": "taufac"},
}
_REAL_ARRAYS = {
    **{"eps": "f", "xplus": "xplusd", "fn": "fn", "sd": "sd", "vcv": "vcv", "fs": "fs"},
    **{"beta0": "beta_start", "betac": "beta_now", "betas": "beta_saved", "betan": "beta_trial"},
    **{"s": "s", "ss": "ss", "ssf": "ssf", "qraux": "qraux", "u": "null_vector"},
    **{"diff": "differences", "lower": "lower", "upper": "upper"},
}
_DELTA_ARRAYS = {"delta": "delta", "delts": "delta_saved", "deltn": "delta_trial", "t": "t"}
_WHOLES = {
    **{"istop": "istop", "nnzw": "weighted_points", "npp": "npp", "idf": "idf", "ntol": "ntol"},
    **{"neta": "neta", "maxit": "maxit", "niter": "niter", "nfev": "nfev", "njev": "njev"},
    **{"int2": "doublings", "irank": "rank_deficiency"},
}
_WHOLE_ARRAYS = {"ifix2": "roles", "bound": "at_bound"}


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


def _work_parts(problem: Problem, work: Floats) -> dict[str, Floats]:
    ldwe, ld2we, nq = _we_shape(problem)
    layout = work_layout(problem.n, problem.m, problem.np, nq, ldwe, ld2we, problem.task.orthogonal)
    return {name: work[place] for name, place in layout.items()}


def _iwork_parts(problem: Problem, iwork: Ints) -> dict[str, Ints]:
    layout = iwork_layout(problem.m, problem.np, problem.nq)
    return {name: iwork[place] for name, place in layout.items()}


def _lengths(problem: Problem) -> tuple[int, int]:
    sizes = problem.m, problem.np, problem.nq
    reals = work_length(problem.n, *sizes, problem.task.orthogonal)
    return reals, iwork_layout(*sizes)["bound"].stop


def _array_fields(problem: Problem) -> dict[str, str]:
    return _REAL_ARRAYS | (_DELTA_ARRAYS if problem.task.orthogonal else {})


def write_work(problem: Problem, fit: Workspace) -> Floats:
    """Return WORK. The original's scratch areas, OMEGA and WRK1 to WRK7, are left at zero."""
    work = np.zeros(_lengths(problem)[0])
    parts = _work_parts(problem, work)
    for name, field in (_REALS | _array_fields(problem)).items():
        parts[name][:] = np.ravel(getattr(fit, field))
    parts["wss"][:], parts["epsma"][:] = fit.wss_delta + fit.wss_eps, fit.epsilon
    parts["fjacb"][:] = fit.fjacb.swapaxes(0, 1).ravel()
    parts["fjacd"][:] = fit.fjacd.swapaxes(0, 1).ravel()
    scales = fit.tt[:, : 1 if fit.tt_shared else fit.n]
    parts["tt"][: scales.size] = scales.ravel()
    we = problem.arrays.get("we")
    if we is None or we.flat[0] < 0 or problem.task.implicit:
        parts["we1"][:1] = -fit.we1.ravel()[:1]
    else:
        parts["we1"][:] = fit.we1[:, :, : len(we)].swapaxes(0, 1).ravel()
    return work


def write_iwork(problem: Problem, fit: Workspace) -> Ints:
    """Return IWORK."""
    iwork = np.zeros(_lengths(problem)[1], np.int64)
    parts = _iwork_parts(problem, iwork)
    for name, field in (_WHOLES | _WHOLE_ARRAYS).items():
        parts[name][:] = getattr(fit, field)
    parts["msgb"][:] = fit.fjacb_verdict, *fit.notes[: fit.np].flat
    parts["msgd"][:] = fit.fjacd_verdict, *fit.notes[fit.np :].flat
    job, iprint = problem.task.job, problem.iprint
    if fit.implicit and fit.restarted:  # the penalty method ends with a restart of its own
        job, iprint = 11000 + job % 1000, iprint % 10
    parts["job"][:], parts["iprint"][:], parts["nrow"][:] = job, iprint, fit.row + 1
    parts["lunerr"][:] = parts["lunrpt"][:] = _STANDARD_OUTPUT
    parts["ldtt"][:] = (1 if fit.tt_shared else fit.n) if fit.moving else 0
    return iwork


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
        wholes = _iwork_parts(problem, iwork.astype(np.int64))
        scld_points = 1 if wholes["ldtt"][0] == 1 else problem.n
        fit = new_workspace(problem, x, y, in_blocks, scld_points)
        _require_same_problem(problem, fit, {name: part[0] for name, part in wholes.items()})
        _read_iwork(fit, wholes)
        _read_work(problem, fit, _work_parts(problem, work))
        _require_inside_bounds(fit)
        if keep_iprint:
            problem.iprint = max(int(wholes["iprint"][0]), 0)
    del problem.arrays["work"], problem.arrays["iwork"]
    return fit


def _require_same_problem(problem: Problem, fit: Workspace, stored: dict[str, int]) -> None:
    earlier, task = task_of(int(stored["job"]) % 100000), problem.task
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


def _read_iwork(fit: Workspace, parts: dict[str, Ints]) -> None:
    for name, field in _WHOLES.items():
        setattr(fit, field, int(parts[name][0]))
    for name, field in _WHOLE_ARRAYS.items():
        getattr(fit, field)[:] = parts[name]
    fit.fjacb_verdict, fit.fjacd_verdict = int(parts["msgb"][0]), int(parts["msgd"][0])
    fit.notes.flat = np.concatenate([parts["msgb"][1:], parts["msgd"][1:]])
    fit.row = int(parts["nrow"][0]) - 1


def _read_work(problem: Problem, fit: Workspace, parts: dict[str, Floats]) -> None:
    for name, field in _REALS.items():
        setattr(fit, field, float(parts[name][0]))
    for name, field in _array_fields(problem).items():
        getattr(fit, field).reshape(-1)[:] = parts[name]
    fit.fjacb[:] = parts["fjacb"].reshape(fit.nq, fit.np, fit.n).swapaxes(0, 1)
    fit.fjacd[:] = parts["fjacd"].reshape(fit.nq, fit.moving, fit.n).swapaxes(0, 1)
    points = 1 if fit.tt_shared else fit.n
    fit.tt[:] = parts["tt"][: fit.moving * points].reshape(fit.moving, points)
    if fit.moving and "delta" in problem.arrays:
        fit.delta[:] = problem.arrays["delta"].T
    we1 = parts["we1"].reshape(_we_shape(problem), order="F")
    if (we1.flat[0] < 0) != (fit.implicit or problem.arrays.get("we", -np.ones(1)).flat[0] < 0):
        raise InputError("cannot restart: we must have the form that it had in the earlier fit")
    put_weights(fit.we1, we1)
    fit.weighted = True
