"""Going on to the minimum where ODRPACK's derivatives have stopped it short.

The search is ODRPACK's own, in rounds. Each has new `_directions` in place of the parameters, and
its derivatives supplied. A fit that shows no sign of trouble never comes here.
"""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from odrpack95_py._kernels import codes
from odrpack95_py._kernels.workspace import Workspace
from odrpack95_py._original.arguments import Call
from odrpack95_py._original.result import OdrResult
from odrpack95_py._report.layout import Job
from odrpack95_py.scipy_odr._bounds import Point, run_for_statistics
from odrpack95_py.scipy_odr._directions import Basis, Differences
from odrpack95_py.scipy_odr._solution import accepted_beta, solve_as_scipy

_GAIN_MARGIN = 10.0  # over SSTOL, by which a converged fit's Gauss-Newton step promises too much
_EXACT_FIT = 1e-9  # residuals as a share of the data, below which any gain may be rounding
_NEARLY_SINGULAR = 1e-11  # the last iteration may have dropped a parameter that the errors keep
_DEFAULT_PARTOL = codes.EPSILON ** (2 / 3)

_ROUNDS = 10
_PENALTIES = [10.0**power for power in range(1, 31)]
_ON_THE_CURVE = 1e-6  # the penalty's share of the sum of squares, for an implicit model
_OFF_THE_CURVE = 0.05  # likewise, from which ODRPACK's last penalty was too weak for the weights
_NO_MOVE = 1e-2  # standard errors
_NEAR_MINIMUM = 0.1  # standard errors, the most that a Gauss-Newton step may still promise
_SAME_ERROR = 1e-2  # relative, within which ODRPACK's own standard errors stay
_NOISE_MARGIN = 10.0
_CLEAN = 1e-9  # the model's relative noise, below which a parameter that shows no effect has none
_ALL_DIGITS = 15
_UNCHECKED = 3
_NO_COVARIANCE = 2
_BOTH_CONVERGED = codes.SUM_CONVERGED + codes.PARAMETERS_CONVERGED
_ESTIMATED = 1
_DROPPED = -1


class _Round(NamedTuple):
    """Where a round ended."""

    beta: Floats
    basis: Basis
    run: OdrResult  # its parameters are the distances along the basis
    has_moved: bool
    is_minimum: bool


def is_doubtful(call: Call, fit: Workspace) -> bool:
    """Tell whether a fit may have ended for want of good derivatives, not by the user's wish."""
    if fit.info >= codes.FAILED:
        return fit.implicit and fit.info // codes.FAILED == codes.NUMERICAL_ERROR // codes.FAILED
    if fit.info % 10 == codes.ITERATION_LIMIT:
        has_own_limit = call.maxit is not None and call.maxit >= 0
        return not has_own_limit and call.work is None
    if _warns_of_rank(fit) or _is_off_the_curve(fit) or 0 < fit.rcond < _NEARLY_SINGULAR:
        return True
    if fit.supplied or (fit.partol > _DEFAULT_PARTOL and not fit.implicit):
        return False
    allowed = _GAIN_MARGIN * fit.sstol * fit.rnorm**2 + (_EXACT_FIT * fit.data_size) ** 2
    if fit.implicit:  # a large penalty magnifies the errors of the differences
        allowed += _NEAR_MINIMUM**2 * fit.rvar
    return fit.newton_gain > allowed


def _is_off_the_curve(fit: Workspace) -> bool:
    return fit.implicit and fit.wss_eps > _OFF_THE_CURVE * fit.wss_delta


def _warns_of_rank(fit: Workspace) -> bool:
    return fit.rank_deficiency > 0 or fit.info % 100 >= codes.RANK_DEFICIENT


def rescue(call: Call, doubtful: OdrResult) -> OdrResult | None:
    """Return the run whose results hold, or None if nothing has been learnt.

    That is `doubtful` itself, with new statistics, if its estimates were right.
    """
    # The user's own fit has ended, so a model that fails further on must not undo that.
    with np.errstate(all="ignore"), contextlib.suppress(Exception):
        return _Rescue(call, doubtful).outcome()
    return None


class _Rescue:
    def __init__(self, call: Call, doubtful: OdrResult) -> None:
        self._call = call
        self._doubtful = doubtful
        self._fit = fit = doubtful._workspace
        self._model = Differences(call, fit.lower, fit.upper)
        self._start = accepted_beta(doubtful)
        on_bounds = (self._start == fit.lower) | (self._start == fit.upper)
        self._estimated = np.flatnonzero(fit.ifixb).tolist()
        self._free = [k for k in self._estimated if not on_bounds[k]]
        self._penalty = 0.0

    def outcome(self) -> OdrResult | None:
        fit = self._fit
        delta = self._doubtful.delta.reshape(self._model.x.shape)
        end = self._search_with_penalties() if fit.implicit else self._search(self._start, delta)
        if end is None:
            if self._free and self._doubtful.wss > 0:
                return _given_up(self._doubtful)
            return None
        if fit.info % 10 == codes.ITERATION_LIMIT and not end.is_minimum:
            return None  # its own verdict is true
        is_noisy = end.basis.noise > _CLEAN * np.linalg.norm(end.run._workspace.fs)
        if is_noisy and len(end.basis.parameters) < len(self._free):
            return _given_up(self._doubtful)  # rounding hides whether the rest have any effect
        has_moved = abs(end.beta - self._start) > _NO_MOVE * self._errors(end)
        end = self._without_holds(end)
        if fit.info < codes.FAILED and not has_moved.any() and not _is_off_the_curve(fit):
            return self._in_place(end)
        point = Point(end.beta, end.run.delta.reshape(np.shape(self._call.x)), end.run.wss, 0)
        result = run_for_statistics(self._call._replace(ndigit=abs(fit.neta)), point, self._penalty)
        ending = codes.SUM_CONVERGED if end.is_minimum else codes.ITERATION_LIMIT
        self._adopt_statistics(result._workspace, end, ending)
        return result

    def _in_place(self, end: _Round) -> OdrResult | None:
        """Judge a fit whose estimates the search has not improved."""
        fit = self._fit
        if not end.is_minimum:
            is_start = self._start[self._free] == np.ravel(self._call.beta)[self._free]
            if is_start.any():
                return _given_up(self._doubtful)
            return None
        if fit.rank_deficiency:
            is_better = len(end.basis.parameters) > fit.npp - fit.rank_deficiency
        else:
            has_same_errors = np.allclose(fit.sd, self._errors(end), rtol=_SAME_ERROR, atol=0)
            is_better = _warns_of_rank(fit) or not has_same_errors
        if not is_better:
            return None
        self._adopt_statistics(fit, end, min(fit.info % 10, _BOTH_CONVERGED))
        return self._doubtful

    def _without_holds(self, end: _Round) -> _Round:
        """Return the same point for its statistics, which take no account of the bounds."""
        if self._free == self._estimated:
            return end
        basis = Basis(self._model, end.beta, self._model.x + end.run.delta, self._estimated)
        call = self._call_along(end.beta, end.run.delta, basis)
        return end._replace(basis=basis, run=solve_as_scipy(call._replace(maxit=0)))

    def _search_with_penalties(self) -> _Round | None:
        """An implicit model is fitted to zero, with a weight that grows until it holds."""
        beta = self._start
        delta = np.zeros_like(self._model.x)
        for self._penalty in _PENALTIES:
            end = self._search(beta, delta)
            if end is None:
                return None
            inner = end.run._workspace
            if inner.wss_eps <= _ON_THE_CURVE * inner.wss_delta:
                return end
            beta = end.beta
            delta = end.run.delta
        return None

    def _search(self, beta: Floats, delta: Floats) -> _Round | None:
        """Return the last round, or None if no parameter shows any effect."""
        end = None
        for _ in range(_ROUNDS):
            basis = Basis(self._model, beta, self._model.x + delta, self._free)
            if not basis.parameters:
                return None
            end = self._round(beta, delta, basis)
            if end.is_minimum:
                break
            onward = end if end.has_moved else self._best_alone(beta, delta, basis.parameters)
            if not onward.has_moved:
                break
            beta = onward.beta
            delta = onward.run.delta
        return end

    def _best_alone(self, beta: Floats, delta: Floats, parameters: list[int]) -> _Round:
        """Move one parameter. Beside a tiny amplitude, a joint step takes the others too far."""
        bases = (Basis(self._model, beta, self._model.x + delta, [k]) for k in parameters)
        return min((self._round(beta, delta, each) for each in bases), key=lambda r: r.run.wss)

    def _round(self, beta: Floats, delta: Floats, basis: Basis) -> _Round:
        run = solve_as_scipy(self._call_along(beta, delta, basis))
        inner = run._workspace
        if run.info >= codes.FAILED:
            raise ArithmeticError
        # The model's noise hides a move of its own size. It also blurs the sum of squares, and
        # so hides a move of the geometric mean of itself and the standard error.
        noise = _NOISE_MARGIN * (basis.noise + codes.EPSILON * np.linalg.norm(inner.fs))
        hidden = noise + np.sqrt(noise * run.sd)
        has_moved = bool((abs(run.beta) > _NO_MOVE * run.sd + hidden).any())
        allowed = _NEAR_MINIMUM**2 * inner.rvar + np.max(hidden**2 / run.vcv.diagonal())
        is_minimum = not has_moved and inner.newton_gain <= allowed
        return _Round(beta + run.beta @ basis.directions, basis, run, has_moved, is_minimum)

    def _call_along(self, beta: Floats, delta: Floats, basis: Basis) -> Call:
        """Return the user's problem in the distances from `beta` along the basis."""
        model = self._model
        fit = self._fit
        call = self._call
        here = model.x + delta
        steps = [model.step_of_variable(beta, here, j) for j in range(fit.moving)]

        def parameters(distances: Floats) -> Floats:
            return beta + distances @ basis.directions

        def fjacb(distances: Floats, x: Floats) -> Floats:
            moves = zip(basis.directions, basis.steps, strict=True)
            return np.stack([model.along(parameters(distances), x, *move) for move in moves], 1)

        def fjacd(distances: Floats, x: Floats) -> Floats:
            values = np.zeros((fit.n, fit.m, fit.nq))
            for j, step in enumerate(steps):
                if step:
                    values[:, j] = model.by_variable(parameters(distances), x, j, step)
            return values

        size = np.linalg.norm(model.values(beta, here)) + np.linalg.norm(fit.y)
        return Call(
            fcn=lambda distances, x: model.values(parameters(distances), x),
            beta=np.zeros(len(basis.parameters)),
            y=fit.y.T,
            x=model.x,
            fjacb=fjacb,
            fjacd=fjacd,
            delta=delta,
            we=self._penalty if fit.implicit else call.we,
            wd=call.wd,
            ifixx=call.ifixx,
            job=Job(0, int(fit.moving > 0), 0, _UNCHECKED, 0 if fit.moving else 2).code,
            ndigit=_ALL_DIGITS,
            sstol=fit.sstol,
            sclb=1 / (size or 1.0),
            iprint=0,
        )

    def _variance(self, end: _Round) -> float:
        inner = end.run._workspace
        return (inner.wss_delta if self._fit.implicit else end.run.wss) / max(inner.idf, 1)

    def _errors(self, end: _Round) -> Floats:
        return np.sqrt(self._variance(end) * _covariance(end).diagonal())

    def _adopt_statistics(self, fit: Workspace, end: _Round, ending: int) -> None:
        dropped = [k for k in self._estimated if k not in end.basis.parameters]
        fit.roles[end.basis.parameters] = _ESTIMATED
        fit.roles[dropped] = _DROPPED
        fit.rank_deficiency = len(dropped)
        fit.info = ending + codes.RANK_DEFICIENT * bool(dropped)
        if Job.of(self._call.job or 0).covariance >= _NO_COVARIANCE:
            return
        fit.has_covariance = True
        fit.idf = end.run._workspace.idf
        fit.rvar = self._variance(end)
        fit.vcv[:] = _covariance(end)
        fit.sd[:] = self._errors(end)


def _covariance(end: _Round) -> Floats:
    return end.basis.directions.T @ end.run.vcv @ end.basis.directions


def _given_up(doubtful: OdrResult) -> OdrResult:
    """The estimates become NaN, since they are hardly more than the start."""
    fit = doubtful._workspace
    estimated = fit.ifixb != 0
    fit.beta[estimated] = fit.sd[estimated] = math.nan
    fit.vcv[np.ix_(estimated, estimated)] = math.nan
    fit.info = codes.NUMERICAL_ERROR
    return doubtful
