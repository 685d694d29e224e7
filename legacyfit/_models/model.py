"""A named model, and its starts for one series of points."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from legacyfit._checks import Floats
from legacyfit._formula import Program, compile_formulas, parse
from legacyfit._models.sample import Sample
from legacyfit._models.search import Candidate, search
from legacyfit._models.separable import UNBOUNDED, Box, Separable

MOST_STARTS = 4
_LARGEST_EXPONENT = 600.0  # of rate*x, with room for the unit of y
_NEARLY_AS_LOW = 1.5  # as a factor of the sum of squares
# The `convention` gives way where it lets a curve explain less than this share of what it could.
_EXPLAINED_BY_CONVENTION = 0.5
_POINTS_PER_PARAMETER = 3  # that must be left when outliers are set aside
# A curve is fitting outliers if it leaves more than this share of the other points' variation, and
# so many times what a curve through those alone leaves.
_SHARE_LEFT = 0.5
_TIMES_THE_LEAST = 3.0
# A curve with so many times the sum of squares of a constant has run away at a point left out.
_WILD = 2.0


@dataclass(frozen=True)
class NamedModel:
    """A `formula` in x and `params`.

    Attributes:
        forms: Gives its separable forms on a sample, with grids that do not depend on y.
        levels: Adding one number to each of these adds it to the curve.
        sizes: Unless one of these is negative, the curve does not fall below its offset, or 0.
        at_origin: These describe the curve at x = 0.
        rates: These multiply x in an exponent.
        convention: Bounds that choose among parameters that give one curve. Without them a fit
            could slip past a user's bound by exchanging the parameters' meanings.
        own_search: Takes the place of the search on the `forms`.
    """

    formula: str
    params: tuple[str, ...]
    forms: Callable[[Sample, Box], list[Separable]]
    levels: tuple[str, ...] = ("offset",)
    sizes: tuple[str, ...] = ()
    at_origin: tuple[str, ...] = ()
    rates: tuple[str, ...] = ()
    convention: Box = field(default_factory=dict)
    own_search: Callable[[Sample, Box], list[Candidate]] | None = None

    def starts(self, sample: Sample, box: Box) -> Floats:
        """Return a row for each of a few starts, the best first."""
        candidates = self._search(sample, box)
        table = self._table(candidates[:MOST_STARTS], box)
        if candidates[0].is_clear or np.isnan(table[0]).any():
            return table
        others = ~sample.spikes()
        if others.all() or others.sum() < _POINTS_PER_PARAMETER * len(self.params):
            return table
        cleaned = sample.only(others)
        robust = self._table(self._search(cleaned, box)[:1], box)
        table = np.vstack([table[: MOST_STARTS - 1], robust])
        squares = np.array([self.squares(sample, row) for row in table])
        everywhere = squares.sum(axis=1)
        between = squares[:, others].sum(axis=1)
        kept = everywhere <= max(_WILD * sample.variation(), everywhere.min())
        poor = _SHARE_LEFT * cleaned.variation()
        if kept[-1] and between[-1] < poor:
            kept &= between <= max(_TIMES_THE_LEAST * between[-1], poor)
        return table[kept][np.argsort(everywhere[kept], kind="stable")]

    def values(self, sample: Sample, params: Floats) -> Floats:
        """Return the curve at the sample's points."""
        return self._program.evaluate(sample.x_at(sample.u), params)[0]

    def squares(self, sample: Sample, params: Floats) -> Floats:
        """Return the squares of the weighted residuals, in the sample's units."""
        residuals = (self.values(sample, params) / sample.unit - sample.y) * sample.weights
        return np.fmin(residuals**2, math.inf)

    def by_convention(self, box: Box) -> Box:
        """Add the convention, if it could matter and the bounds leave room for it."""
        if box.keys().isdisjoint((*self.levels, *self.sizes, *self.convention)):
            return box
        return narrowed(box, self.convention)

    @functools.cached_property
    def _program(self) -> Program:
        return compile_formulas((parse(self.formula),), ("x",), self.params)

    def in_range(self, sample: Sample) -> Box:
        """Return the bounds on the rates within which the amplitudes are floating-point numbers."""
        ends = np.abs([sample.first + sample.span, sample.first])
        growth, decay = (_LARGEST_EXPONENT / ends).tolist()
        return dict.fromkeys(self.rates, (-growth, decay))

    def _search(self, sample: Sample, box: Box) -> list[Candidate]:
        """A rate out of range may only be fitting the noise at one end. If not, it gets NaN."""
        found = self._search_within(sample, box)
        if not self.rates:
            return found
        limits = self.in_range(sample)
        kept = [one for one in found if one.is_within(limits)]
        if kept and kept[0] is found[0]:
            return kept
        limited = self._search_within(sample, narrowed(box, limits))
        if limited[0].is_within(limits) and limited[0].cost <= _NEARLY_AS_LOW * found[0].cost:
            return limited
        return [found[0]._replace(params=dict.fromkeys(self.params, math.nan))]

    def _search_within(self, sample: Sample, box: Box) -> list[Candidate]:
        if self.own_search is not None:
            return self.own_search(sample, box)
        usual = self.by_convention(box)
        found = search(self.forms(sample, usual), usual)
        if usual == box or found[0].explained > _EXPLAINED_BY_CONVENTION:
            return found
        others = search(self.forms(sample, box), box)
        least = _EXPLAINED_BY_CONVENTION * others[0].explained
        if others[0].cost < found[0].cost and found[0].explained < least:
            return others
        return found

    def _table(self, candidates: list[Candidate], box: Box) -> Floats:
        table = np.array([[one.params[name] for name in self.params] for one in candidates])
        if not box:
            return table
        return table.clip(*np.transpose([box.get(name, UNBOUNDED) for name in self.params]))


def narrowed(box: Box, further: Box) -> Box:
    """Add those of the `further` bounds that leave their parameter some room."""
    result = dict(box)
    for name, (least, most) in further.items():
        lower, upper = box.get(name, UNBOUNDED)
        if max(lower, least) < min(upper, most):
            result[name] = max(lower, least), min(upper, most)
    return result
