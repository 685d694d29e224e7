"""A problem goes into a workspace, once it has passed the original's checks."""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, as_count, as_number
from odrpack95_py._kernels import codes
from odrpack95_py._kernels.workspace import Workspace, layout_for
from odrpack95_py._original.arguments import LEAST_INTEGER, Call, Problem

_FIRST_PENALTY = 10.0
_IMPLICIT_MAXIT = 100
_RESTART_MAXIT = 10


def new_workspace(
    problem: Problem, x: Floats, y: Floats | None, in_blocks: bool, scld_points: int = 0
) -> Workspace:
    """Return a workspace that holds the data, the optional arrays and the task."""
    task, arrays = problem.task, problem.arrays
    sizes = problem.n, problem.m, problem.np, problem.nq
    forms = _forms(problem, scld_points) if arrays else ()
    fit = Workspace.allocate(layout_for(*sizes, in_blocks, task.orthogonal, task.supplied, *forms))
    fit.put("beta", problem.beta)
    fit.put("x", x)
    if y is not None and not task.implicit:
        fit.put("y", y)
    if task.job:
        fit.implicit, fit.central, fit.checked = task.implicit, task.central, task.checked
        fit.wants_covariance, fit.fresh_covariance = task.covariance, task.fresh_covariance
        fit.restarted = task.restart
    if arrays:
        _load_parameter_options(fit, arrays)
        if task.orthogonal:
            _load_delta_options(fit, arrays, task.given_deltas)
    if task.implicit:
        given = arrays["we"].flat[0] if "we" in arrays else 0.0
        fit.penalty, fit.weighted = given if given > 0 else _FIRST_PENALTY, True
        fit.we1[:] = fit.penalty
    elif "we" in arrays:
        fit.weighted = True
        put_weights(fit.we1, arrays["we"])
    return fit


def put_weights(target: Floats, weights: Floats) -> None:
    """Store weights of the Fortran's shape. A negative first element stands for them all."""
    first = weights.item(0)
    target[:] = -first if first < 0 else weights.transpose(1, 2, 0)


def _forms(problem: Problem, scld_points: int) -> tuple:
    """Return the lengths by which the optional arrays choose a layout."""
    arrays, task = problem.arrays, problem.task

    def weights(name: str, used: bool) -> tuple[int, ...]:
        detailed = used and name in arrays and not arrays[name].flat[0] < 0
        return arrays[name].shape[:2] if detailed else (1, 1)

    return (
        weights("we", not task.implicit),
        weights("wd", task.orthogonal),
        len(arrays.get("ifixx", [1])),
        len(arrays.get("stpd", [1])),
        scld_points or len(arrays.get("scld", [])),
    )


def _load_parameter_options(fit: Workspace, arrays: dict[str, Floats]) -> None:
    for name, field in (("lower", "lower"), ("upper", "upper"), ("stpb", "stpb"), ("sclb", "ssf")):
        if name in arrays:
            getattr(fit, field)[:] = arrays[name]
    if "ifixb" in arrays:
        fit.ifixb[:] = arrays["ifixb"] != 0
        fit.npp = int(np.count_nonzero(arrays["ifixb"]))


def _load_delta_options(fit: Workspace, arrays: dict[str, Floats], given_deltas: bool) -> None:
    for name, field in (("ifixx", "ifixx"), ("stpd", "stpd"), ("scld", "tt")):
        if name in arrays and not (name == "scld" and fit.restarted):
            getattr(fit, field)[:] = arrays[name].T
    if "wd" in arrays:
        put_weights(fit.wd, arrays["wd"])
    if given_deltas and "delta" in arrays:
        fit.delta[:] = np.where(arrays.get("ifixx", 1.0), arrays["delta"], 0.0).T


class Precision(NamedTuple):
    """The arithmetic of a Fortran model."""

    is_single: bool
    epsilon: float


def use_precision(fit: Workspace, precision: Precision) -> None:
    """Give a fit the defaults that the original has in that arithmetic."""
    fit.single, fit.epsilon = precision
    fit.epsilon_cube_root = fit.epsilon ** (1 / 3)
    for bounds in (fit.lower, fit.upper) if fit.single else ():
        bounds.clip(-codes.SINGLE_HUGE, codes.SINGLE_HUGE, out=bounds)
    if not fit.restarted:
        fit.sstol, fit.partol = math.sqrt(fit.epsilon), fit.epsilon ** (2 / 3)


def load_controls(fit: Workspace, call: Call, problem: Problem) -> float:
    """Set the tolerances and limits (DINIWK); return the tolerance of the penalty method."""
    maxit = -1 if call.maxit is None else as_count("maxit", call.maxit, least=LEAST_INTEGER)
    partol = -1.0 if call.partol is None else as_number("partol", call.partol)
    sstol = -1.0 if call.sstol is None else as_number("sstol", call.sstol)
    taufac = -1.0 if call.taufac is None else as_number("taufac", call.taufac)
    if call.ndigit is not None:
        fit.ndigit = as_count("ndigit", call.ndigit, least=LEAST_INTEGER)
    if problem.task.implicit:
        partol = fit.epsilon ** (1 / 3) if partol < 0 else min(partol, 1.0)
        maxit = maxit if maxit >= 1 else _IMPLICIT_MAXIT
    restart = problem.task.restart
    if restart:
        fit.maxit = fit.niter + (maxit if maxit >= 0 else _RESTART_MAXIT)
    elif maxit >= 0:
        fit.maxit = maxit
    if taufac > 0 and not restart:
        fit.taufac = min(taufac, 1.0)
    ignored_from = 1.0 if restart else math.inf
    if 0 <= partol < ignored_from:
        fit.partol = min(partol, 1.0)
    if 0 <= sstol < ignored_from:
        fit.sstol = min(sstol, 1.0)
    return partol


def first_fault(fit: Workspace, problem: Problem) -> int:
    """Return the INFO of what is wrong with a new fit's arguments, or 0 (DODCHK)."""
    if not 1 <= fit.npp <= problem.n:
        return codes.BAD_SIZE + 10
    if not problem.arrays:
        return 0
    info = _bad_values(problem)
    if "lower" in problem.arrays or "upper" in problem.arrays:
        lower, upper, beta = fit.lower, fit.upper, fit.beta
        crossed = upper < lower
        if crossed.any() and not info:
            info = codes.BAD_BOUNDS + 1000
        if (((beta < lower) | (beta > upper)) & ~crossed).any():
            info = max(info, codes.BAD_BOUNDS) + 100
    return info


def _bad_values(problem: Problem) -> int:
    """The original examines steps only when it has derivatives; a zero would divide in any case."""
    arrays, task, faults = problem.arrays, problem.task, 0
    for name, code in (("sclb", 100), ("scld", 200), ("stpb", 1000), ("stpd", 2000)):
        if name not in arrays or (name in ("scld", "stpd") and not task.orthogonal):
            continue
        values = arrays[name]
        if name in ("sclb", "scld") or task.supplied:
            faults += code * bool((values <= 0).any())
        else:
            used = arrays.get("ifixb" if name == "stpb" else "ifixx", 1.0) != 0
            faults += code * bool(((values == 0) & used).any())
    return faults and codes.BAD_VALUE + faults
