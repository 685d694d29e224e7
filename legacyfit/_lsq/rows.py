"""A source of residual rows: all that the engine knows of a model and its data."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError, RefusePoint
from legacyfit._lsq.loss import SQUARES, Loss
from legacyfit._lsq.search import Options, search_over
from legacyfit._lsq.workspace import EFFECT, EPSILON, NORM, Workspace
from legacyfit._runtime.call import call_model
from legacyfit._runtime.callback import Callback
from legacyfit._runtime.jit import kernel, routine

Outcome = tuple[int, int, float, float, float, float]


class Point(NamedTuple):
    """Where a search has ended. The three norms are of weighted residuals, under the loss."""

    params: Floats
    ending: int  # one of those in `search`
    norm: float
    newton: float  # of the change that the Gauss-Newton step predicts
    noise: float  # of their error
    contraction: float
    work: Workspace
    warm_start: Any  # what the rows need to go on from here

    @property
    def factors(self) -> Floats:
        return self.work.factors[0]

    @property
    def effects(self) -> Floats:
        """The lengths of the Jacobian's columns."""
        return self.work.vectors[EFFECT]


class Rows:
    """A subclass sets the first three attributes, and defines `linearise` and `residuals`.

    One thread uses it at a time. The engine may use a shallow copy with another `loss`.
    """

    points: int
    signal: float  # the norm of the weighted data
    variation: float  # their sum of squares about their mean

    loss: Loss = SQUARES
    accuracy = EPSILON  # the relative error of the model's values, as they are now computed
    slope_accuracy = EPSILON  # that of its derivatives
    goal = 1e-8  # how closely a search should now approach the minimum, in standard errors
    places: Floats | None = None  # values that a parameter might have if it is a position

    leads_by_stages = False  # the first search goes through the `stages`, and not only restarts
    leads_itself = False  # it has one stage, and `search` heeds the option `by_first_stage`
    has_rival_minima = False  # even a fit that looks right is worth the other ways to it
    scatters = False  # a poor fit calls for other starts; a curve's start may select a feature
    exhausted = False  # there is no work left for further searches

    def linearise(self, params: Floats) -> Floats:
        """Return each group's `r_factor`, as (G, q + 1, q + 1), or raise `RefusePoint`.

        A fixed parameter's column must be finite. `StopFit` ends the search.
        """
        raise NotImplementedError

    def residuals(self, point: Point) -> Floats:
        """Return the weighted residuals before the loss, each series in the order of its x."""
        raise NotImplementedError

    def accepted(self, params: Floats) -> None:
        """Hear that a search has stepped to `params`, which were linearised last."""

    def refine(self, point: Point) -> bool:
        """Go over to a more accurate evaluation, if `point` needs one. The search then goes on."""
        return False

    def coarsen(self) -> None:
        """Go back to the evaluation that suits a search from a new start."""

    def stages(self) -> Iterable["Rows"]:
        """Yield easier problems in the same parameters, which lead to this one."""
        return ()

    def has_pole(self, point: Point) -> bool:
        """Does the model pass through infinity among the data?"""
        return False

    def kinked_parameters(self) -> list[int]:
        """Return those of the model's q parameters that move a kink past the data."""
        return []

    def objection(self, point: Point, reason: str) -> str:
        """Return why the final point is no minimum. `reason` is the engine's own, or empty."""
        return reason

    def refuse_start(self, params: Floats) -> NoReturn:
        """Raise the error that says why there are no rows at the start."""
        try:
            self.linearise(params)
        except RefusePoint as refusal:
            raise InputError(f"with the values in start {refusal}") from None
        raise InputError("at the start the sum of squares overflows")

    def search(self, work: Workspace, options: Options, warm_start: Any) -> tuple[Outcome, Any]:
        """Run the search, and return its warm start too. Compiled rows have their own kernel."""

        def linearise(params: Floats) -> Floats:
            factors = self.linearise(params)
            work.numbers[:NORM] = self.signal, self.accuracy, self.slope_accuracy
            if not np.abs(factors).max() < math.inf:
                raise RefusePoint
            return factors.ravel()

        p, out = work.vectors.shape[1], (work.factors[0].size,)
        callback = Callback("", linearise, "params", params=p, x=(p,), out=out, may_refuse=True)
        return _search_by_callback(callback.handle, work, options), None


@routine
def _linearise_by_callback(handle: int, params: Floats, factors: Floats, _numbers: Floats) -> int:
    return call_model(handle, 0.0, params, params, factors)


@routine
def keep_nothing(_rows: Any) -> None:
    """The `accept` of rows that need no warm start."""
    return


_search = search_over(_linearise_by_callback, keep_nothing)


@kernel
def _search_by_callback(handle: int, work: Workspace, options: Options) -> Outcome:
    return _search(handle, work, options)
