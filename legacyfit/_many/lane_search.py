"""The first pass of many fits: one Levenberg-Marquardt search in each lane of a vector.

It works on the normal equations (Marquardt 1963), and has no restarts. An end counts only if the
engine would take it without another look; every other fit is left to the engine.
"""

import functools
import math
from typing import NamedTuple

from legacyfit._formula.instructions import Operand, Term
from legacyfit._formula.lanes import LaneCode, LaneWriter
from legacyfit._formula.tracing import larger, smaller, trace
from legacyfit._lsq import criteria, curvature
from legacyfit._many.lane_algebra import (
    Factors,
    Vector,
    all_of,
    any_of,
    dot,
    negation,
    product,
    square_root,
)
from legacyfit._many.lane_rows import LaneRows, Shape, Sums

_MOST_TRIALS = 40  # all lanes wait for the slowest
_FIRST_DAMPING = 1e-2  # as a share of the diagonal
_DAMPING_FACTOR = 10.0
_RADIUS = 0.5  # of a parameter's size, as in the first step of a single fit
# The normal equations square the condition number. With less of a parameter's effect its own, the
# standard errors would keep fewer than six digits.
_LEAST_INDEPENDENCE = 1e-5
_LEAST_SQUARE = 1e-280  # a sum of squares below this has lost digits to underflow
_AS_GOOD = 1.0 + 1e-6  # a mirror image with up to this multiple of the cost


@functools.lru_cache(maxsize=64)
def compile_search(shape: Shape, parameters: int) -> LaneCode:
    """Return the pass. Its arrays have a row for each fit, but "x" has one for each point.

    It reads "x", "y", "sy", "start", "lower", "upper" and the single number "has_known_errors". It
    fills "params", "stderr", "sum_square", "iterations" and "is_clear".
    """
    writer = LaneWriter()
    search = _Search(writer, shape, parameters)
    search.report(search.descend())
    return writer.compile()


class _Point(NamedTuple):
    """The free parameters, and what is known there."""

    params: Vector
    sums: Sums
    held: list[Term | None]  # by a bound
    factors: Factors  # of the normal matrix without those
    effects: Vector  # the lengths of the Jacobian's columns
    norm: Term
    sigma: Term
    noise: Term
    fall: Term  # of the cost, by the Gauss-Newton step
    is_stationary: Term


class _Search:
    """Each method writes a part of the generated function."""

    def __init__(self, writer: LaneWriter, shape: Shape, parameters: int) -> None:
        self._writer = writer
        self._shape = shape
        self._rows = LaneRows(writer, shape)
        self._all_starts = [writer.read("start", k) for k in range(parameters)]
        self._start = [self._all_starts[k] for k in shape.free]
        bounded = shape.free if shape.is_bounded else ()
        self._box = [(writer.read("lower", k), writer.read("upper", k)) for k in bounded]
        self._has_known_errors = writer.read_shared("has_known_errors", 0, 0).as_test()
        self._steps = writer.cell(-1.0)  # the start is the first point to be accepted

    def descend(self) -> _Point:
        """Go downhill until every lane is stationary, lost, or out of trials."""
        writer = self._writer
        size = len(self._start)
        trial = [writer.cell(value) for value in self._start]
        best = [writer.cell(value) for value in self._start]
        best_sums = [writer.cell(math.nan) for _ in range(Sums.length(size))]
        highest_cost = writer.cell(math.inf)
        damping = writer.cell(_FIRST_DAMPING)
        trials = writer.cell(0.0)
        going_on = writer.cell(1.0)
        with writer.repeat(going_on):
            tried = [cell.get() for cell in trial]
            sums = self._rows.sums(self._with_fixed(tried))
            # A lane that has ended stays as it is, so no fit depends on its neighbours.
            is_lower = going_on.get().as_test() & (sums.cost < highest_cost.get())
            for cell, value in zip([*best, *best_sums], [*tried, *sums.flat()], strict=True):
                cell.set_where(is_lower, value)
            self._steps.add(is_lower.as_number())
            trials.add(1.0)

            sums = Sums.of([cell.get() for cell in best_sums], size)
            point = self._survey([cell.get() for cell in best], sums)
            highest_cost.set(sums.cost + 2.0 * point.norm * point.noise)
            damping.set(damping.get() * is_lower.select(1.0 / _DAMPING_FACTOR, _DAMPING_FACTOR))
            step = Factors(sums.normal, point.held, 1.0 + damping.get()).solve(sums.gradient)
            ends = self._moved(point, step, -self._trusted_share(point, step))
            for cell, value in zip(trial, ends, strict=True):
                cell.set(value)
            is_lost = point.fall.differs(point.fall)
            has_ended = point.is_stationary | is_lost | (trials.get() >= _MOST_TRIALS)
            going_on.set(has_ended.select(0.0, 1.0))
        return point

    def report(self, point: _Point) -> None:
        """Judge the end, take its Gauss-Newton step, and write the results."""
        writer = self._writer
        sums = point.sums
        points = self._rows.points
        # As in a single fit, bounds play no part in the errors.
        variances = Factors(sums.normal, [None] * len(point.params)).inverse_diagonal()
        freedom = points - float(len(point.params))
        is_clear = point.is_stationary & (freedom > 0.0) & self._is_determined(point, variances)
        is_clear &= self._bounds_hold(point) & negation(self._is_misfit(point))
        if (has_pole := self._rows.has_pole(self._with_fixed(point.params))) is not None:
            is_clear &= negation(has_pole)
        is_clear &= self._curves_upward(point, is_clear)
        is_clear &= negation(self._has_mirror_image(point, is_clear))

        params = self._moved(point, point.factors.solve(sums.gradient), -1.0)
        cost = larger(sums.cost - point.fall, 0.0)
        scale = self._has_known_errors.select(1.0, cost / freedom)
        errors = dict(zip(self._shape.free, variances, strict=True))
        for k, value in enumerate(self._with_fixed(params)):
            writer.write("params", k, value)
            writer.write("stderr", k, square_root(errors[k] * scale) if k in errors else 0.0)
        writer.write("sum_square", 0, cost)
        writer.write("iterations", 0, self._steps.get())
        writer.write("is_clear", 0, is_clear.as_number())

    def _survey(self, params: Vector, sums: Sums) -> _Point:
        held: list[Term | None] = [None] * len(params)
        for k, (lower, upper) in enumerate(self._box):
            slope = sums.gradient[k]
            held[k] = ((params[k] <= lower) & (slope > 0.0)) | (
                (params[k] >= upper) & (slope < 0.0)
            )
        factors = Factors(sums.normal, held)
        effects = [square_root(row[-1]) for row in sums.normal]
        norm = square_root(sums.squares)
        sigma = norm / square_root(self._rows.points)
        terms = dot([abs(value) for value in params], effects)
        noise = trace(criteria.noise_of, 0.0, self._rows.signal, norm, terms, sigma)
        fall = factors.inverse_square(sums.gradient)
        is_stationary = trace(criteria.is_stationary, square_root(fall), sigma, noise).as_test()
        return _Point(params, sums, held, factors, effects, norm, sigma, noise, fall, is_stationary)

    def _trusted_share(self, point: _Point, step: Vector) -> Operand:
        """As in a single fit, a nonlinear parameter is not flung far beyond its own size."""
        overshoot: Operand = 0.0
        for k, index in enumerate(self._shape.free):
            if not self._rows.is_linear_in(index):
                size = larger(abs(point.params[k]), abs(self._start[k]))
                has_no_size = self._start[k].equals(0.0)
                overshoot = larger(overshoot, has_no_size.select(0.0, abs(step[k]) / size))
        return _RADIUS / larger(overshoot, _RADIUS)

    def _is_determined(self, point: _Point, variances: Vector) -> Term:
        """Is the rank beyond doubt, and no parameter so faint that it may be running away?"""
        tests = [(self._rows.signal > math.sqrt(_LEAST_SQUARE)) & (self._rows.signal < math.inf)]
        for k, index in enumerate(self._shape.free):
            square = point.sums.normal[k][k]
            inflation = variances[k] * square
            tests.append(point.factors.inverse_pivots[k] >= 0.0)
            tests += [square > _LEAST_SQUARE, inflation > 0.0, inflation < _LEAST_INDEPENDENCE**-2]
            if not self._rows.is_linear_in(index):  # else the cost rises without end on both sides
                term = abs(point.params[k]) * point.effects[k]
                tests.append(trace(criteria.is_faint, term, point.sigma, point.noise).equals(0.0))
        return all_of(tests)

    def _bounds_hold(self, point: _Point) -> Term:
        """Is each parameter that lies on a bound pressed against it by more than a trifle?"""
        tests = [point.norm >= 0.0]
        for k, (lower, upper) in enumerate(self._box):
            value = point.params[k]
            slope = point.sums.gradient[k]
            least_slope = criteria.NEGLIGIBLE_STEP * point.sigma * point.effects[k]
            tests.append((value > lower) | (slope > least_slope))
            tests.append((value < upper) | (slope < -least_slope))
            tests.append((lower <= self._start[k]) & (self._start[k] <= upper))
        return all_of(tests)

    def _is_misfit(self, point: _Point) -> Term:
        sums = point.sums
        share = sums.squares / self._rows.variation
        serial_correlation = sums.neighbours / sums.squares
        points = self._rows.points
        is_explained = trace(criteria.is_within_known_errors, sums.squares, points).as_test()
        verdict = (self._has_known_errors & is_explained).select(
            trace(criteria.is_correlated, serial_correlation, points),
            trace(criteria.is_misfit, share, serial_correlation, points),
        )
        return verdict.as_test() & (share > criteria.GOOD_SHARE)

    def _curves_upward(self, point: _Point, is_asked: Term) -> Term:
        """The power method of `curvature`, with the normal matrix of the point itself."""
        writer = self._writer
        sums = point.sums
        size = len(point.params)
        reach = larger(curvature.PROBE_STEP * point.sigma, curvature.CLEAR_OF_NOISE * point.noise)
        is_exact = reach >= point.norm
        irregular = point.factors.from_whitened([curvature.irregular(k) for k in range(size)])
        direction = [writer.cell(value) for value in irregular]
        growth = writer.cell(1.0)
        probes = writer.cell(0.0)
        has_passed = writer.cell(is_exact.as_number())
        going_on = writer.cell((is_asked & negation(is_exact)).as_number())
        with writer.repeat(going_on):
            step = [cell.get() for cell in direction]
            there = self._moved(
                point, step, reach / square_root(dot(step, product(sums.normal, step)))
            )
            move = [end - start for end, start in zip(there, point.params, strict=True)]
            expected = product(sums.normal, move)
            gradient = self._rows.gradient(self._with_fixed(there))
            changes = zip(expected, gradient, sums.gradient, strict=True)
            miss = [linear - (new - old) for linear, new, old in changes]
            for cell, value in zip(direction, point.factors.solve(miss), strict=True):
                cell.set(value)
            shrinkage = square_root(point.factors.inverse_square(miss) / dot(move, expected))
            growth.set(growth.get() * shrinkage)
            probes.add(1.0)

            was_going = going_on.get().as_test()
            has_died_out = growth.get() * math.sqrt(size) < curvature.LEAST_OVERLAP
            has_passed.set_where(was_going & has_died_out, 1.0)
            may_yet = (growth.get() < 1.0) & (probes.get() < curvature.MOST_PROBES)
            going_on.set((was_going & may_yet & negation(has_died_out)).as_number())
        return has_passed.get().as_test()

    def _has_mirror_image(self, point: _Point, is_asked: Term) -> Term:
        """Would the start's sign, for one parameter or for all, give as good a fit?"""
        writer = self._writer
        pairs = list(zip(point.params, self._start, strict=True))
        turned = [((u < 0.0) & (v > 0.0)) | ((u > 0.0) & (v < 0.0)) for u, v in pairs]
        highest_norm = square_root(point.sums.cost * _AS_GOOD) + point.noise
        has_image = writer.cell(0.0)
        with writer.if_any(is_asked & any_of(turned)):
            chosen = writer.cell(-1.0)  # the parameter to turn back; -1 for all
            going_on = writer.cell(1.0)
            with writer.repeat(going_on):
                which = chosen.get()
                flips = [test & (which.equals(k) | (which < 0.0)) for k, test in enumerate(turned)]
                with writer.if_any(any_of(flips)):
                    image = [flip.select(-u, u) for flip, (u, _) in zip(flips, pairs, strict=True)]
                    norm = square_root(self._rows.cost(self._with_fixed(image)))
                    has_image.set_where(any_of(flips) & (norm <= highest_norm), 1.0)
                chosen.add(1.0)
                going_on.set((chosen.get() < len(turned)).as_number())
        return has_image.get().as_test()

    def _moved(self, point: _Point, step: Vector, multiple: Operand) -> list[Term]:
        """Return the end of a step, put back within the bounds."""
        ends = [value + part * multiple for value, part in zip(point.params, step, strict=True)]
        for k, (lower, upper) in enumerate(self._box):
            ends[k] = smaller(larger(ends[k], lower), upper)
        return ends

    def _with_fixed(self, free: Vector) -> list[Term]:
        values = dict(zip(self._shape.free, free, strict=True))
        return [values.get(k, start) for k, start in enumerate(self._all_starts)]
