"""The rows of a curve whose x is exact."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._curve.differences import (
    ERROR,
    FORWARD_ACCURACY,
    JUMP,
    NOISE,
    STEP_ROWS,
    Stencil,
    differentiate,
)
from legacyfit._curve.slopes import WORK_ROWS
from legacyfit._lsq.loss import Loss, add_residual_rows
from legacyfit._lsq.rows import Outcome, Point, Rows, keep_nothing
from legacyfit._lsq.search import NO_START, Options, search_over
from legacyfit._lsq.workspace import ACCURACY, EPSILON, PARAMS, SIGNAL, SLOPE_ACCURACY, Workspace
from legacyfit._runtime.call import ACCEPTED, REFUSED, call_model
from legacyfit._runtime.callback import Callback
from legacyfit._runtime.jit import kernel, restartable_kernel, routine, short_kernel
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.modes import expect
from legacyfit._runtime.vectors import (
    add_multiple,
    clear,
    hypotenuse,
    length,
    multiply,
    reciprocals,
)
from legacyfit._runtime.views import view

if TYPE_CHECKING:
    from legacyfit._curve.points import Points

# Where the derivatives by the parameters come from.
EXACT, CHEAP, ACCURATE = range(3)

_CHEAP_GOAL = 1e-5  # in standard errors: cheap differences are biased by about so much
_GOAL_PER_PARAMETER = 3e-8  # with accurate ones, where each further step costs four calls for each
_WORST_SLOPES = 1e-4  # no parameter is called undetermined for a larger error than this
_SPARE_CALLS, _CALLS_PER_PARAMETER = 200_000, 10_000  # of a function; then no new search begins
_STEPS_PER_ENTRY = 0.1  # of the Jacobian, in a whole fit: NumPy does the interpreter's long loops


class Samples(NamedTuple):
    """n points in m variables, and a model of q parameters."""

    x: Floats  # (n, m)
    y: Floats
    weights: Floats
    blocks: Ints  # for each run of points: the first, their number, their group, the model's handle
    columns: Ints  # (G, q) of the `Layout`
    lower: Floats  # (p)
    upper: Floats
    own: Floats  # (4, q) one group's parameters and their bounds; and a spare row
    memory: Floats  # for a block of [J r], and then to difference it
    steps: Floats  # (G, STEP_ROWS, q) of each group's `Stencil`
    entries: int  # for each point in a block: its derivatives, its value, and any slopes by x
    derivatives: int
    signal: float
    loss: Loss


class CurveRows(Rows):
    """What ordinary and orthogonal rows have in common."""

    _exact_goal = 2e-9  # of the residuals' norm, for a formula
    _callbacks: list[Callback]  # they must outlive the handles in the blocks
    _arrays: tuple[Any, ...]  # the fields of `Samples` that never change

    def __init__(self, points: "Points", weights: Floats, opened: "CurveRows | None") -> None:
        """They share the model that is `opened`, if there is one."""
        curve = points.curve
        self._points, self._weights, self.points, self.loss = (
            points,
            weights,
            weights.size,
            curve.loss,
        )
        self._derivatives = EXACT if curve.model.is_formula else CHEAP
        if opened is not None:
            self.signal, self.variation = opened.signal, opened.variation
            self._callbacks, self._arrays = opened._callbacks, opened._arrays
            return
        self.signal, self.variation = _describe(points.y, weights)
        columns, (_, _, lower, upper, _) = curve.groups.layout.columns, curve.groups.parameters
        (groups, q), slopes = columns.shape, 0 if points.sx is None else points.x.shape[1]
        self._callbacks, blocks, self.longest = points.open(("fp", "f", "fx")[: 2 + bool(slopes)])
        memory = np.empty((q + 1 + slopes + WORK_ROWS) * self.longest)
        self._arrays = (
            points.x, points.y, weights, blocks, columns, lower, upper, np.empty((4, q)), memory,
            np.zeros((groups, STEP_ROWS, q)), q + 1 + slopes,
        )  # fmt: skip

    @property
    def samples(self) -> Samples:
        return Samples._make((*self._arrays, self._derivatives, self.signal, self.loss))

    @property
    def goal(self) -> float:  # type: ignore[override]
        if self._derivatives == EXACT:
            return self._exact_goal * math.sqrt(self.points)
        accurate = self._derivatives == ACCURATE
        return min(_GOAL_PER_PARAMETER * self._arrays[-1] if accurate else 1.0, _CHEAP_GOAL)

    @property
    def exhausted(self) -> bool:  # type: ignore[override]
        if self._derivatives == EXACT:
            return False
        calls = min(callback.calls for callback in self._callbacks)
        allowed = _SPARE_CALLS + _CALLS_PER_PARAMETER * self._arrays[-1]
        return calls > allowed * (1 + self._points.curve.starts)

    @property
    def places(self) -> Floats:  # type: ignore[override]
        return self._points.places()

    def has_pole(self, point: Point) -> bool:
        return self._points.has_pole(point.params)

    def kinked_parameters(self) -> list[int]:
        return list(self._points.curve.model.kinked)

    def refuse_start(self, params: Floats) -> NoReturn:
        self._points.refuse_start(params)


class OrdinaryRows(CurveRows):
    """The residuals are those of y, times the `weights`."""

    def __init__(self, points: "Points", opened: CurveRows | None = None) -> None:
        weights = reciprocals(points.sy) if opened is None else opened._weights
        super().__init__(points, weights, opened)
        expect(_STEPS_PER_ENTRY * self.points * self._arrays[-1], _search_ordinary)

    def search(self, work: Workspace, options: Options, warm_start: Any) -> tuple[Outcome, Any]:
        residuals = np.empty(self.points)
        return _search_ordinary(self.samples, work, options, residuals), residuals

    def residuals(self, point: Point) -> Floats:
        return self._points.along_x(self.plain_residuals(point) * self._weights)

    def plain_residuals(self, point: Point) -> Floats:
        """Return measured minus computed."""
        return point.warm_start

    def refine(self, point: Point | None) -> bool:
        was_cheap = self._derivatives == CHEAP
        self._derivatives = ACCURATE if was_cheap else self._derivatives
        return was_cheap

    def coarsen(self) -> None:
        self._derivatives = min(self._derivatives, CHEAP)


@short_kernel
def _describe(y: Floats, weights: Floats) -> tuple[float, float]:
    """Return the norm of the weighted data, and their sum of squares about their mean."""
    mean = variation = 0.0
    unit = 1.0 / length(weights)
    for i in range(y.size):
        mean += (unit * weights[i]) * (unit * weights[i]) * y[i]
    for i in range(y.size):
        variation += ((y[i] - mean) * weights[i]) * ((y[i] - mean) * weights[i])
    total = mean / unit
    return math.sqrt(total * total + variation), variation


@routine
def select_group(samples: Samples, params: Floats, group: int) -> None:
    """Fill `own` for one group."""
    for k in range(samples.columns.shape[1]):
        j = samples.columns[group, k]
        samples.own[0, k], samples.own[1, k] = params[j], samples.lower[j]
        samples.own[2, k] = samples.upper[j]


@routine
def call_formula(samples: Samples, handle: int, x: Floats, table: Floats) -> None:
    """Fill `table`, which begins with the derivatives by the parameters.

    A minimum may lie on a bound where the slope is infinite, as for sqrt(a) with a >= 0. Then the
    formula is taken just inside.
    """
    params, inside, moved = samples.own[0], samples.own[3], False
    call_model(handle, 0.0, x, params, table)
    for k in range(params.size):
        inward = int(params[k] == samples.own[1, k]) - int(params[k] == samples.own[2, k])
        inside[k] = params[k]
        if inward and not math.isfinite(length(table[k])):
            inside[k], moved = params[k] + inward * max(EPSILON * abs(params[k]), 1e-40), True
    if moved:
        call_model(handle, 0.0, x, inside, table)


@routine
def difference_function(
    samples: Samples, b: int, x: Floats, weights: Floats, block: Floats
) -> bool:
    """Fill in the derivatives of block `b`, whose row q holds the function's values."""
    count, group, handle = samples.blocks[b, 1], samples.blocks[b, 2], samples.blocks[b, 3]
    work = view(samples.memory, samples.memory.size - 4 * count, (4, count))
    own, accurate = samples.own, samples.derivatives == ACCURATE
    stencil = Stencil(handle, x, weights, own[1], own[2], samples.steps[group], work)
    finite = math.isfinite(length(block[own.shape[1]]))
    return finite and differentiate(stencil, own[0], accurate, block)


@routine
def weigh_derivatives(samples: Samples, block: Floats, weights: Floats) -> None:
    """Weight the columns of J, and clear those of the fixed parameters."""
    for k in range(samples.own.shape[1]):
        if samples.own[1, k] < samples.own[2, k]:
            multiply(block[k], weights)
        else:
            clear(block[k])


@routine
def note_accuracy(samples: Samples, signal: float, numbers: Floats) -> None:
    """Judge a function's noise by what its differences have shown."""
    steps, worst, noise = samples.steps, 0.0, 0.0
    for g in range(len(steps) if samples.derivatives == ACCURATE else 0):
        greatest = 0.0
        for k in range(steps.shape[2]):
            worst = max(worst, min(steps[g, ERROR, k], _WORST_SLOPES))
            greatest = max(greatest, steps[g, NOISE, k] * (steps[g, ERROR, k] < JUMP))
        noise = hypotenuse(noise, greatest)
    numbers[SIGNAL], numbers[ACCURACY] = signal, 3.0 * noise / signal if signal else 0.0
    numbers[SLOPE_ACCURACY] = FORWARD_ACCURACY if samples.derivatives == CHEAP else worst


@routine
def _fill_block(samples: Samples, b: int, params: Floats, block: Floats) -> bool:
    """Fill `block` with the derivatives by the parameters, and then the values."""
    first, count, m = samples.blocks[b, 0], samples.blocks[b, 1], samples.x.shape[1]
    x, handle = view(samples.x, first * m, (count, m)), samples.blocks[b, 3]
    select_group(samples, params, samples.blocks[b, 2])
    if samples.derivatives == EXACT:
        call_formula(samples, handle, x, view(samples.memory, 0, (samples.entries, count)))
        return True
    call_model(handle, 0.0, x, samples.own[0], block[len(block) - 1])
    return difference_function(samples, b, x, view(samples.weights, first, count), block)


@routine
def linearise_ordinary(samples: Samples, params: Floats, factors: Floats, numbers: Floats) -> int:
    q = samples.own.shape[1]
    clear(factors)
    for b in range(len(samples.blocks)):
        first, count, group = samples.blocks[b, 0], samples.blocks[b, 1], samples.blocks[b, 2]
        block, weights = (
            view(samples.memory, 0, (q + 1, count)),
            view(samples.weights, first, count),
        )
        if not _fill_block(samples, b, params, block):
            return REFUSED
        add_multiple(block[q], -1.0, view(samples.y, first, count))
        multiply(block[q], weights)
        weigh_derivatives(samples, block, weights)
        if not add_residual_rows(factors[group], block, samples.loss):
            return REFUSED
    note_accuracy(samples, samples.signal, numbers)
    return ACCEPTED


_search = search_over(linearise_ordinary, keep_nothing)


@restartable_kernel
def _search_ordinary(
    samples: Samples, work: Workspace, options: Options, residuals: Floats
) -> Outcome:
    outcome = _search(samples, work, options)
    if outcome[0] != NO_START:
        fill_residuals(samples, work.vectors[PARAMS], residuals)
    return outcome


@routine
def fill_residuals(samples: Samples, params: Floats, out: Floats) -> None:
    """Fill `out` with measured minus computed, at the measured x."""
    q, m = samples.own.shape[1], samples.x.shape[1]
    for b in range(len(samples.blocks)):
        first, count, handle = samples.blocks[b, 0], samples.blocks[b, 1], samples.blocks[b, 3]
        table = view(samples.memory, 0, (samples.entries, count))
        select_group(samples, params, samples.blocks[b, 2])
        x, values = view(samples.x, first * m, (count, m)), table[q]
        if samples.derivatives == EXACT:
            call_model(handle, 0.0, x, samples.own[0], table)
        else:
            call_model(handle, 0.0, x, samples.own[0], values)
        own = view(out, first, count)
        copy_into(own, view(samples.y, first, count))
        add_multiple(own, -1.0, values)


@kernel
def fill_jacobian(samples: Samples, params: Floats, out: Floats, numbers: Floats) -> bool:
    """Fill `out`, of shape (p + 1, n) and zero, with the derivatives and then the values."""
    q = samples.own.shape[1]
    for b in range(len(samples.blocks)):
        first, count, group = samples.blocks[b, 0], samples.blocks[b, 1], samples.blocks[b, 2]
        block = view(samples.memory, 0, (q + 1, count))
        if not _fill_block(samples, b, params, block):
            return False
        for k in range(q + 1):
            if k == q or samples.own[1, k] < samples.own[2, k]:
                row = params.size if k == q else samples.columns[group, k]
                add_multiple(view(out[row], first, count), 1.0, block[k])
    note_accuracy(samples, samples.signal, numbers)
    return True
