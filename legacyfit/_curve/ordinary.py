"""The rows of a curve whose x is exact."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._curve.differences import (
    ERROR,
    FORWARD_ACCURACY,
    NOISE,
    STEP_ROWS,
    Stencil,
    differentiate,
)
from legacyfit._lsq.loss import Loss, add_residual_rows
from legacyfit._lsq.rows import Outcome, Point, Rows, keep_nothing
from legacyfit._lsq.search import Options, search_over
from legacyfit._lsq.workspace import ACCURACY, EPSILON, SIGNAL, SLOPE_ACCURACY, Workspace
from legacyfit._runtime.call import ACCEPTED, REFUSED, call_model
from legacyfit._runtime.jit import kernel, restartable_kernel, routine, short_kernel
from legacyfit._runtime.modes import expect
from legacyfit._runtime.vectors import add_multiple, clear, hypotenuse, length, multiply
from legacyfit._runtime.views import view

if TYPE_CHECKING:
    from legacyfit._curve.points import Points

# Where the derivatives by the parameters come from.
EXACT, CHEAP, ACCURATE = range(3)

_CHEAP_GOAL = 1e-5  # in standard errors: cheap differences are biased by about so much
_WORST_SLOPES = 1e-4  # no parameter is called undetermined for a larger error than this
_NO_NOISE = 1e-2  # so large an error comes from a jump in the model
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
    derivatives: int
    signal: float
    loss: Loss


class CurveRows(Rows):
    """What ordinary and orthogonal rows have in common."""

    def __init__(
        self, points: "Points", weights: Floats, parts: tuple[str, ...], rows: int
    ) -> None:
        """A formula is asked for `parts`, and a block needs so many more `rows` of memory."""
        curve = points.curve
        self._points, self.points, self.loss = points, points.y.size, curve.loss
        self.signal, self.variation = _describe(points.y, weights)
        self._callbacks, blocks, longest = points.open(parts)
        (groups, q), parameters = curve.groups.columns.shape, curve.groups.parameters
        self._derivatives = EXACT if curve.model.is_formula else CHEAP
        self._arrays = (
            points.x, points.y, weights, blocks, curve.groups.columns, parameters.lower,
            parameters.upper, np.empty((4, q)), np.empty((q + 5 + rows) * longest),
            np.zeros((groups, STEP_ROWS, q)),
        )  # fmt: skip

    @property
    def samples(self) -> Samples:
        return Samples(*self._arrays, self._derivatives, self.signal, self.loss)

    @property
    def goal(self) -> float:  # type: ignore[override]
        return _CHEAP_GOAL if self._derivatives == CHEAP else Rows.goal

    @property
    def places(self) -> Floats:  # type: ignore[override]
        return self._points.places()

    def has_pole(self, point: Point) -> bool:
        return self._points.has_pole(point.params)

    def refuse_start(self, params: Floats) -> NoReturn:
        self._points.refuse_start(params)


class OrdinaryRows(CurveRows):
    """The residuals are those of y, times the `weights`."""

    def __init__(self, points: "Points", weights: Floats | None = None) -> None:
        weights = 1.0 / points.sy if weights is None else weights
        super().__init__(points, weights, ("fp", "f"), 0)
        self._weights = weights
        expect(_STEPS_PER_ENTRY * self.points * points.curve.groups.columns.size, _search_ordinary)

    def search(self, work: Workspace, options: Options, warm_start: Any) -> tuple[Outcome, Any]:
        return _search_ordinary(self.samples, work, options), None

    def residuals(self, point: Point) -> Floats:
        return self._points.along_x(self._points.residuals(point.params) * self._weights)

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
            greatest = max(greatest, steps[g, NOISE, k] * (steps[g, ERROR, k] < _NO_NOISE))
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
        call_formula(samples, handle, x, block)
        return True
    call_model(handle, 0.0, x, samples.own[0], block[len(block) - 1])
    return difference_function(samples, b, x, view(samples.weights, first, count), block)


@routine
def _linearise(samples: Samples, params: Floats, factors: Floats, numbers: Floats) -> int:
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


_search = search_over(_linearise, keep_nothing)


@restartable_kernel
def _search_ordinary(samples: Samples, work: Workspace, options: Options) -> Outcome:
    return _search(samples, work, options)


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
