"""Rows that are made in Python, which the compiled search calls back."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError, RefusePoint
from legacyfit._lsq.criteria import EPSILON
from legacyfit._lsq.rows import Rows
from legacyfit._lsq.search import OUT_OF_TRIALS, search_over
from legacyfit._lsq.secant import SecantCorrection
from legacyfit._lsq.workspace import Workspace, open_workspace
from legacyfit._runtime.call import call_model
from legacyfit._runtime.callback import Callback
from legacyfit._runtime.jit import kernel, routine
from legacyfit._runtime.views import view

_PATIENCE = 30  # trials, after which a search is taken to zigzag
_NOTHING = np.empty(0)


class Linearisation(NamedTuple):
    """The problem at one point. A fixed parameter's column must be finite."""

    factors: Floats  # each group's R, as (G, q + 1, q + 1)
    signal: float  # the norm of the weighted data
    offset: float = 0.0  # the cost, less the squares of the rows


class CallbackRows(Rows):
    """A subclass defines `linearise`, and says how accurate that is."""

    accuracy = EPSILON  # the relative error of the model's values, as they are now computed
    slope_accuracy = EPSILON  # that of its derivatives

    def linearise(self, params: Floats, work: Workspace | None = None) -> Linearisation:
        """Linearise for the search in `work`, or raise `RefusePoint`. `StopFit` ends the search."""
        raise NotImplementedError

    def accept(self) -> None:
        """Hear that the point which was linearised last has become the present one."""

    def warm_start(self) -> Any:
        """Return what is needed to go on from the present point."""
        return None

    def search(self, work: Workspace, warm_start: Any) -> Any:
        search_patiently(
            work, lambda: self._search(work, None), lambda: self.search_with_secant(work)
        )
        return self.warm_start()

    def search_with_secant(self, work: Workspace) -> None:
        """Learn the curvature that Gauss-Newton steps leave out."""
        self._search(work, SecantCorrection(work.columns))

    def refuse_start(self, params: Floats) -> NoReturn:
        try:
            self.linearise(params)
        except RefusePoint as refusal:
            raise InputError(f"with the values in start {refusal}") from None
        raise InputError("at the start the sum of squares overflows")

    def _search(self, work: Workspace, secant: SecantCorrection | None) -> None:
        def linearise(params: Floats) -> Floats:
            factors, work.signal, work.trial_offset = self.linearise(params, work)
            work.accuracy = self.accuracy
            work.slope_accuracy = self.slope_accuracy
            if not np.abs(factors).max() < math.inf:
                raise RefusePoint
            if secant is not None:
                factors = secant.corrected(params, factors)
            return factors.ravel()

        def accept(_params: Floats) -> Floats:
            if secant is not None:
                secant.accept()
            self.accept()
            return _NOTHING

        p = work.params.size
        out = (work.factors.size,)
        lineariser = Callback("", linearise, "params", params=p, x=(0,), out=out, may_refuse=True)
        accepter = Callback("", accept, "params", params=0, x=(0,), out=(0,))
        _search_by_callback(lineariser.handle, accepter.handle, work.memory)


def search_patiently(
    work: Workspace, search: Callable[[], None], search_with_secant: Callable[[], None]
) -> None:
    """Make the plain `search` of the workspace, and the other one where its steps zigzag."""
    first_radius = work.radius
    tests_curvature = work.tests_curvature
    spare_trials = (work.most_trials - _PATIENCE) // 2
    work.most_trials = min(work.most_trials, _PATIENCE)
    search()
    if work.ending == OUT_OF_TRIALS and spare_trials > 0:
        work.most_trials = spare_trials
        work.radius = first_radius
        work.tests_curvature = False
        search_with_secant()
        # The test for a minimum and the covariance need the Jacobian alone.
        work.radius = first_radius
        work.tests_curvature = tests_curvature
        search()


class _Handles(NamedTuple):
    linearise: int
    accept: int
    nothing: Floats


@routine
def _linearise(handles: _Handles, params: Floats, factors: Floats, _work: Workspace) -> int:
    return call_model(handles.linearise, 0.0, handles.nothing, params, factors)


@routine
def _accept(handles: _Handles) -> None:
    call_model(handles.accept, 0.0, handles.nothing, handles.nothing, handles.nothing)


_search = search_over(_linearise, _accept)


@kernel
def _search_by_callback(linearise: int, accept: int, memory: Floats) -> None:
    _search(_Handles(linearise, accept, view(memory, 0, 0)), open_workspace(memory))
