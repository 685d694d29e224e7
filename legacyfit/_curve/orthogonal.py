"""The rows of a curve with errors in x: orthogonal distance regression."""

import copy
import functools
from collections.abc import Iterable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.curve_rows import CompiledRows
from legacyfit._curve.distances import search_orthogonal
from legacyfit._curve.foot_bracket import Brackets
from legacyfit._curve.foot_points import Descents
from legacyfit._curve.foot_sweeps import Sweeps
from legacyfit._curve.kinks import has_kink
from legacyfit._curve.locating import Feet, open_feet
from legacyfit._curve.points import Points
from legacyfit._curve.samples import CHEAP, EXACT
from legacyfit._curve.slopes import Slopes
from legacyfit._curve.stencil import NODES
from legacyfit._curve.trials import SEVERAL, Trials, open_trials
from legacyfit._errors import InputError, RefusePoint
from legacyfit._lsq.problem import Kind
from legacyfit._lsq.rows import Point, Rows
from legacyfit._lsq.workspace import Workspace
from legacyfit._runtime.jit import short_kernel
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.modes import expect
from legacyfit._runtime.structure import Layout, Structure

_UNEVEN = 3.0  # the range of sx/sy among the points at which even a line has several minima
_RANGE = 1e150  # of numbers that can be squared
# The interpreter's steps for each point, in a whole fit. NumPy does most of the plain sweeps.
_STEPS_WHEN_SWEPT = 30
_STEPS_OTHERWISE = 300
_MOST_RIVALS = 4
_LEVERAGE = 3.0  # the most that is expected of a point, over the mean
_LEAST_GAIN = 0.01  # of a distance's variance, for which a rival is tried
# Steps in x, as shares of the extent of the data, which says more than a default sx of 1.
_LONGEST_STEP = 1.0 / 16.0
_FIRST_STEP = 1.0 / 1024.0


class _Errors(NamedTuple):
    """Independent errors, stored by variable; see `Trials`."""

    sx: Floats
    sy: Floats
    shear: Floats | None = None


class _Sizes(NamedTuple):
    """What decides the layout of the kernel's structures."""

    n: int
    m: int
    block: int  # the longest
    entries: int  # the rows of its table
    variable: int
    is_implicit: bool
    has_exact_y: bool
    is_smooth: bool
    is_sheared: bool
    is_function: bool


class OrthogonalRows(CompiledRows):
    """The residuals are the distances from the curve."""

    _exact_tolerance = 2e-8  # the foot points' own error allows no less

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self.model.refine()  # cheap differences would not do at the foot points
        self._is_leading = False
        self._allocate()
        self.load(points)

    def load(self, points: Points) -> None:
        super().load(points)
        spec = points.spec
        assert points.sx is not None
        self.kind = Kind.ORTHOGONAL
        if spec.model.implicit:
            self.kind = Kind.IMPLICIT
        elif not (spec.has_uniform_errors or _is_even(points.sx, points.sy)):
            self.kind = Kind.UNEVEN
        leading_sy = points.sy
        if self.kind is Kind.UNEVEN or spec.has_exact_y:
            leading_sy = _effective_sy(points)
        # A distance has no unit, so its density is put in those of y by the data alone.
        self.log_sy = points.sum_of_logarithms(leading_sy if spec.has_exact_y else points.sy)
        self.model.load(points, leading_sy)
        self._has_kinks = False
        self._x = np.ascontiguousarray(points.x.T)
        errors = _independent_errors(points)
        _fill_trials(self._trials.memory, self._unmoved.memory, self._x, errors.sx, errors.sy)
        if errors.shear is not None:
            self._trials.shear[:] = errors.shear
        if self.model.derivatives != EXACT:
            _choose_steps(self._slopes, self._x, errors)
        expect(self._expected_steps, search_orthogonal)

    def _allocate(self) -> None:
        points = self._points
        spec = points.spec
        assert points.sx is not None
        variable = SEVERAL if spec.has_exact_y else _only_moving_variable(points.sx.T)
        sizes = _Sizes(
            n=self.points,
            m=points.x.shape[1],
            block=self.model.longest,
            entries=self.model.entries,
            variable=variable,
            is_implicit=spec.model.implicit,
            has_exact_y=spec.has_exact_y,
            is_smooth=variable != SEVERAL and spec.model.is_smooth,
            is_sheared=points.correlation is not None,
            is_function=self.model.derivatives != EXACT,
        )
        steps = _STEPS_OTHERWISE if variable == SEVERAL else _STEPS_WHEN_SWEPT
        self._expected_steps = steps * self.points
        layouts = _lay_out(sizes)
        self._trials = Trials.allocate(layouts[Trials])
        self._slopes = Slopes.allocate(layouts[Slopes])
        self._unmoved = Feet.allocate(layouts[Feet])  # at the measured x; it is only read
        solvers = [kind.allocate(layouts[kind]).memory for kind in (Sweeps, Brackets, Descents)]
        self._memories = (self._trials.memory, self._slopes.memory, *solvers)

    def coarsen(self) -> None:
        """The distances have only one accuracy."""

    def search(self, work: Workspace, warm_start: Any) -> Feet:
        """The warm start holds the foot points."""
        feet = warm_start or self._unmoved
        if not self._is_leading:
            feet = feet.copy()
        memories = (self._prepare(work), *self._memories, feet.memory)
        is_function = self.model.derivatives != EXACT
        if self._is_leading and is_function:
            self.model.samples.derivatives = CHEAP
        is_simple = search_orthogonal(memories, work.memory, self._is_leading)
        if is_simple:
            return feet
        feet.rivals = self._close_rivals(feet)
        if is_function and not self._has_kinks:
            self._has_kinks = self._shows_kink(work.params, feet)
        return feet

    def has_nothing_to_add(self, point: Point) -> bool:
        return not point.warm_start.rivals and super().has_nothing_to_add(point)

    def rival_warm_starts(self, point: Point) -> Iterable[Feet]:
        """Put one point after another at its second nearest foot point."""
        for n, place in point.warm_start.rivals:
            feet = point.warm_start.copy()
            feet.places[:, n] = place
            yield feet

    def residuals(self, point: Point) -> Floats:
        return self._points.along_x(point.warm_start.distances)

    def plain_residuals(self, point: Point) -> Floats:
        """Return measured minus computed; for an implicit model the signed distances."""
        if self.kind is Kind.IMPLICIT:
            return point.warm_start.distances
        return point.warm_start.residuals

    def kinked_parameters(self) -> list[int]:
        """Any parameter of a function may move its kinks."""
        if self._has_kinks:
            return list(range(self._points.spec.groups.columns.shape[1]))
        return super().kinked_parameters()

    def easier_problems(self) -> Iterable[Rows]:
        """Take x as exact."""
        ordinary = self.__copy__()
        ordinary._is_leading = True
        return [ordinary]

    def corrections(self, point: Point) -> Floats:
        """Return the way from each point to its foot point, as (n, m)."""
        delta = point.warm_start.places - self._x
        if self.kind is Kind.IMPLICIT and self._trials.shear.size:
            delta[-1] += self._trials.shear * delta[0]
        return delta.T

    def refuse_start(self, params: Floats) -> NoReturn:
        points = self._points
        assert points.sx is not None
        lost = np.flatnonzero(np.isinf(self._trials.distances))
        if lost.size and np.isfinite(points.residuals(params)).all():
            first = lost[0]
            place = points.place_of(first)
            error = max(points.sy[first], *points.sx[first])
            if not _RANGE**-1 < error <= max(error, abs(points.y[first])) < _RANGE:
                raise InputError(f"the squares at {place} are out of range; rescale")
            raise InputError(
                f"at the start, {place} cannot be moved on to the curve: the curve does not reach "
                "its exact values, or has no finite slope there"
            )
        super().refuse_start(params)

    def _close_rivals(self, feet: Feet) -> list[tuple[int, Floats]]:
        """Return the foot points that are so nearly the nearest that a fit to them may do better.

        A point that changes sides pulls the other way, and the gain from following it is at most
        four times its leverage and its squared distance.
        """
        rivals = self._trials.rival_distances
        squares = feet.distances**2
        leverage = _LEVERAGE * self._points.spec.groups.parameters.free / self.points
        gains = (1.0 + 4.0 * leverage) * squares - np.where(rivals > 0.0, rivals**2, np.inf)
        rivals[:] = 0.0
        close = np.flatnonzero(gains > _LEAST_GAIN * squares.mean())
        close = close[np.argsort(-gains[close], kind="stable")[:_MOST_RIVALS]]
        return [(n, self._trials.rival_places[:, n].copy()) for n in close.tolist()]

    def _shows_kink(self, params: Floats, feet: Feet) -> bool:
        """Look along each variable, as far from each point as its foot point could lie."""
        moved = copy.copy(self._points)

        def values_along(k: int, offsets: Floats) -> Floats:
            moved.x = self._points.x.copy()
            moved.x[:, k] += offsets
            return moved.residuals(params)

        try:
            return any(
                has_kink(functools.partial(values_along, k), sx * np.abs(feet.distances))
                for k, sx in enumerate(self._trials.sx)
                if sx.any()
            )
        except (RefusePoint, ArithmeticError, ValueError):  # the edge of the function's domain
            return True


@functools.lru_cache(maxsize=32)
def _lay_out(sizes: _Sizes) -> dict[type[Structure], Layout]:
    """What a fit does not use has no length."""
    is_swept = sizes.variable != SEVERAL
    lengths = sizes._asdict() | {
        "table": sizes.entries * sizes.block,
        "sheared": sizes.n * sizes.is_sheared,
        "differenced": sizes.n * sizes.is_function,
        "differenced block": sizes.block * sizes.is_function,
        "nodes": NODES * sizes.block * sizes.is_function,
        "swept": sizes.block * is_swept,
        "descending": sizes.block * (not is_swept),
    }
    kinds: list[type[Structure]] = [Trials, Slopes, Sweeps, Brackets, Descents, Feet]
    return {kind: kind.lay_out(lengths) for kind in kinds}


@short_kernel
def _fill_trials(of_trials: Floats, of_feet: Floats, x: Floats, sx: Floats, sy: Floats) -> None:
    """NumPy would let go of the GIL, and to get that back takes longer than a small fit."""
    trials = open_trials(of_trials)
    copy_into(trials.x, x)
    copy_into(trials.sx, sx)
    copy_into(trials.sy, sy)
    copy_into(open_feet(of_feet).places, x)


def _only_moving_variable(sx: Floats) -> int:
    if len(sx) == 1:
        return 0
    moving = np.flatnonzero(sx.any(axis=1))
    if moving.size == 1:
        return int(moving[0])
    return SEVERAL


def _independent_errors(points: Points) -> _Errors:
    """Split y's error into a multiple of x's and an independent rest, as in York et al. (2004)."""
    assert points.sx is not None
    sx = np.ascontiguousarray(points.sx.T)
    if points.correlation is None:
        return _Errors(sx, points.sy)
    is_implicit = points.spec.model.implicit
    of_y = sx[-1] if is_implicit else points.sy
    correlation = np.where(sx[0] > 0.0, points.correlation, 0.0)
    shear = correlation * of_y / np.where(sx[0] > 0.0, sx[0], 1.0)
    rest = of_y * np.sqrt((1.0 - correlation) * (1.0 + correlation))
    if is_implicit:
        return _Errors(np.array([sx[0], rest]), points.sy, shear)
    return _Errors(sx, rest, shear)


def _choose_steps(slopes: Slopes, x: Floats, errors: _Errors) -> None:
    moves = errors.sx > 0.0
    extent = np.ptp(x, axis=1, keepdims=True)
    extent = np.where(extent > 0.0, extent, errors.sx) * moves
    slopes.longest_steps[:] = _LONGEST_STEP * extent
    slopes.first_steps[:] = _FIRST_STEP * extent
    np.divide(errors.sy, errors.sx, out=slopes.slight_slopes, where=moves)


def _effective_sy(points: Points) -> Floats:
    """Carry the errors of x over to y, along the data's overall slope (Orear 1982)."""
    assert points.sx is not None
    spreads = np.ptp(points.x, axis=0)
    shares = np.hypot.reduce(points.sx / np.where(spreads > 0.0, spreads, np.inf), axis=1)
    sy = np.hypot(points.sy, np.ptp(points.y) * shares)
    return np.where(sy > 0.0, sy, sy.max() or 1.0)


@np.errstate(all="ignore")
def _is_even(sx: Floats, sy: Floats) -> bool:
    ratios = functools.reduce(np.maximum, sx.T) / sy
    return bool(ratios[ratios.argmax()] <= _UNEVEN * ratios[ratios.argmin()])
