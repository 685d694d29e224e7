"""The rows of the fits in the lanes: their data, and the sums that one pass over them gives."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from legacyfit._formula import Program
from legacyfit._formula.instructions import Term
from legacyfit._formula.lane_model import LaneModel, code_for_lanes
from legacyfit._formula.lanes import Cell, LaneWriter
from legacyfit._formula.lowering import parameter
from legacyfit._formula.tape import needed
from legacyfit._formula.tracing import larger, smaller, trace
from legacyfit._lsq.noise import poisson_row
from legacyfit._many.lane_algebra import Triangle, Vector, any_of, square_root


class Shape(NamedTuple):
    """All that the generated code depends on."""

    program: Program
    denominators: Program | None
    free: tuple[int, ...]  # the parameters that are not fixed
    is_bounded: bool
    is_poisson: bool


class Sums(NamedTuple):
    """Of the weighted residuals r, which are fitted minus measured, and their Jacobian J."""

    cost: Term  # r'r, or the deviance
    squares: Term  # r'r
    neighbours: Term  # each residual times the one before
    gradient: Vector  # J'r
    normal: Triangle  # J'J

    def flat(self) -> list[Term]:
        entries = [entry for row in self.normal for entry in row]
        return [self.cost, self.squares, self.neighbours, *self.gradient, *entries]

    @staticmethod
    def length(size: int) -> int:
        """Return that of `flat`, for so many free parameters."""
        return 3 + size + size * (size + 1) // 2

    @classmethod
    def of(cls, flat: Sequence[Term], size: int) -> "Sums":
        """Undo `flat`."""
        cost, squares, neighbours, *others = flat
        rest = iter(others)
        gradient = [next(rest) for _ in range(size)]
        normal = [[next(rest) for _ in range(i + 1)] for i in range(size)]
        return cls(cost, squares, neighbours, gradient, normal)


class _Row(NamedTuple):
    cost: Term
    residual: Term
    slopes: Vector
    is_present: Term


class LaneRows:
    """It reads the arrays "x", "y" and "sy". A missing point has the weight 0."""

    def __init__(self, writer: LaneWriter, shape: Shape) -> None:
        self._writer = writer
        self._shape = shape
        self._code = code_for_lanes(shape.program, "f", "fp")
        self._y = writer.buffer()
        self._weights = writer.buffer()
        self.points, mean, weight = self._load()
        variation = self._variation_about(mean)
        if shape.is_poisson:  # every point has the variance of the mean count
            variation = variation / mean
            weight = weight / mean
        self.variation = variation
        self.signal = square_root(variation + mean * mean * weight)

    def sums(self, params: Vector) -> Sums:
        """Pass over the points for all that a step needs."""
        writer = self._writer
        size = len(self._shape.free)
        model = LaneModel(writer, self._code, params)
        cells = [writer.cell(0.0) for _ in range(Sums.length(size))]
        previous = writer.cell(0.0)
        with writer.each_point() as point:
            cost, residual, slopes, is_present = self._row(model, point)
            parts = Sums(
                cost=cost,
                squares=residual * residual,
                neighbours=residual * previous.get(),
                gradient=[slope * residual for slope in slopes],
                normal=[[slopes[i] * slopes[k] for k in range(i + 1)] for i in range(size)],
            )
            _accumulate(cells, parts.flat())
            previous.set_where(is_present, residual)
        return Sums.of([cell.get() for cell in cells], size)

    def gradient(self, params: Vector) -> list[Term]:
        """Pass over the points for J'r alone."""
        model = LaneModel(self._writer, self._code, params)
        cells = [self._writer.cell(0.0) for _ in self._shape.free]
        with self._writer.each_point() as point:
            row = self._row(model, point)
            _accumulate(cells, [slope * row.residual for slope in row.slopes])
        return [cell.get() for cell in cells]

    def cost(self, params: Vector) -> Term:
        """Pass over the points for the cost alone."""
        model = LaneModel(self._writer, self._code, params)
        cost = self._writer.cell(0.0)
        with self._writer.each_point() as point:
            cost.add(self._row(model, point).cost)
        return cost.get()

    def has_pole(self, params: Vector) -> Term | None:
        """Does a denominator change its sign among the points? None if there is none that can."""
        writer = self._writer
        denominators = self._shape.denominators
        if denominators is None:
            return None
        model = LaneModel(writer, code_for_lanes(denominators, "f"), params)
        count = denominators.entries("f")
        ranges = [(writer.cell(math.inf), writer.cell(-math.inf)) for _ in range(count)]
        with writer.each_point() as point:
            for value, (least, most) in zip(model.at(point), ranges, strict=True):
                least.set(smaller(least.get(), value))
                most.set(larger(most.get(), value))
        return any_of((least.get() < 0.0) & (most.get() > 0.0) for least, most in ranges)

    def is_linear_in(self, k: int) -> bool:
        """Is the model's slope by parameter `k` the same for all its values?"""
        code = self._code
        roots = [code.outputs[1 + k]] if 1 + k in code.outputs else []
        return all(code.steps[index].text != parameter(k) for index in needed(code.steps, roots))

    def _load(self) -> tuple[Term, Term, Term]:
        """Fill the buffers. Return the number of points, their mean, and its squared weight."""
        writer = self._writer
        points, moment, weight_sum = (writer.cell(0.0) for _ in range(3))
        with writer.each_point() as point:
            y = writer.read("y", point)
            sy = writer.read("sy", point)
            is_valid = (sy > 0.0) & (sy < math.inf)
            if self._shape.is_poisson:
                is_valid &= y >= 0.0
            is_present = y.equals(y)
            # NaN spoils the fit, and the engine then says what is wrong.
            weight = is_present.select(is_valid.select(1.0 / sy, math.nan), 0.0)
            y = is_present.select(y, 0.0)
            writer.cell_at(self._y, point).set(y)
            writer.cell_at(self._weights, point).set(weight)
            points.add(is_present.as_number())
            moment.add(weight * weight * y)
            weight_sum.add(weight * weight)
        return points.get(), moment.get() / weight_sum.get(), weight_sum.get()

    def _variation_about(self, mean: Term) -> Term:
        self._writer.work_out(mean)
        variation = self._writer.cell(0.0)
        with self._writer.each_point() as point:
            y, weight = self._data_at(point)
            deviation = (y - mean) * weight
            variation.add(deviation * deviation)
        return variation.get()

    def _data_at(self, point: str) -> tuple[Term, Term]:
        writer = self._writer
        return writer.cell_at(self._y, point).get(), writer.cell_at(self._weights, point).get()

    def _row(self, model: LaneModel, point: str) -> _Row:
        value, *slopes = model.at(point)
        y, weight = self._data_at(point)
        is_present = weight.differs(0.0)
        if self._shape.is_poisson:
            row = trace(poisson_row, y, value)
            validity = weight  # 1, or NaN for what is no count
            weight, residual, cost = (is_present.select(part * validity, 0.0) for part in row)
        else:
            residual = (value - y) * weight
            cost = residual * residual
        return _Row(cost, residual, [slopes[k] * weight for k in self._shape.free], is_present)


def _accumulate(cells: Sequence[Cell], parts: Vector) -> None:
    for cell, part in zip(cells, parts, strict=True):
        cell.add(part)
