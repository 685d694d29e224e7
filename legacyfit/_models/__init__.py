"""The models that have a name, and find their own start from the data."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._formula.program import compile_formulas
from legacyfit._formula.reading import parse
from legacyfit._models import curves, peaks, waves
from legacyfit._models.sample import Sample, read_sample

_MOST_STARTS = 4
# Beyond this rate*x, the amplitude at x = 0 differs from the data by more than a factor of 1e100.
_LARGEST_EXPONENT = 230.0
# So many ranges of x away from the data, a phase is lost in the error of the frequency.
_FURTHEST_PHASE = 1e4
# A curve is fitting outliers if it leaves more than this share of the other points' variation, and
# so many times what a curve through those alone leaves.
_SHARE_LEFT, _TIMES_THE_LEAST = 0.5, 3.0
# A curve with so many times the sum of squares of a constant has run away at a point left out.
_WILD = 2.0


@dataclass(frozen=True)
class NamedModel:
    """A `formula` in x and `params`. `weights` multiply the residuals, as 1/sy does."""

    formula: str
    params: tuple[str, ...]
    description: str
    _find: Callable[[Sample], curves.Candidates]
    _origin: float = 0.0

    def starts(
        self, x: ArrayLike, y: ArrayLike, weights: ArrayLike | None = None
    ) -> list[dict[str, float]]:
        """Return a few starts, the best first. Rows with NaN are left out."""
        sample = read_sample(x, y, weights)
        candidates = self._candidates(sample._replace(first=sample.first - self._origin))
        usable = candidates[np.isfinite(candidates).all(axis=1)][:_MOST_STARTS]
        if not len(usable):
            cause = "these data need a parameter beyond the range of floating point"
            raise InputError(f"{self.formula}: {cause}; shift or rescale x")
        return [dict(zip(self.params, row, strict=True)) for row in usable.tolist()]

    def for_data(
        self, x: ArrayLike, y: ArrayLike, weights: ArrayLike | None = None
    ) -> "NamedModel":
        """Return this model, with x counted from the first point if x = 0 is out of reach.

        That is so for the amplitude of an exponential, or the phase of a sine, in Unix times.
        """
        rates = [k for k, name in enumerate(self.params) if f"exp(-{name}*x)" in self.formula]
        if not (rates or "*x + phase" in self.formula):
            return self
        sample = read_sample(x, y, weights)
        distance = max(sample.first, -sample.first - sample.span)
        too_far = distance > _FURTHEST_PHASE * sample.span
        if rates and not too_far and distance > 0.1 * sample.span:
            best = self._candidates(sample._replace(first=0.0))[0]
            too_far = np.abs(best[rates]).max() * (distance + sample.span) > _LARGEST_EXPONENT
        if not too_far:
            return self
        sign = "-" if sample.first > 0.0 else "+"
        shifted = f"(x {sign} {abs(sample.first)!r})".replace(".0)", ")")
        return replace(self, formula=re.sub(r"\bx\b", shifted, self.formula), _origin=sample.first)

    def _candidates(self, sample: Sample) -> Floats:
        """Return a row for each candidate. Where there may be outliers, also look without them."""
        with np.errstate(all="ignore"):
            candidates = np.column_stack(self._find(sample))
            others = ~sample.spikes()
            if others.all() or others.sum() < 3 * len(self.params):
                return candidates
            cleaned = sample.only(others)
            robust = np.column_stack(self._find(cleaned))[0]
            candidates = np.vstack([candidates[: _MOST_STARTS - 1], robust])
            squares = np.array([self._residuals(sample, row) ** 2 for row in candidates])
        squares[np.isnan(squares)] = math.inf
        everywhere, between = squares.sum(axis=1), squares[:, others].sum(axis=1)
        kept = everywhere <= max(_WILD * sample.variation(), everywhere.min())
        poor = _SHARE_LEFT * cleaned.variation()
        if kept[-1] and between[-1] < poor:
            kept &= between <= max(_TIMES_THE_LEAST * between[-1], poor)
        return candidates[kept][np.argsort(everywhere[kept], kind="stable")]

    def _residuals(self, sample: Sample, params: Floats) -> Floats:
        program = compile_formulas((parse(self.formula),), ("x",), self.params)
        values = program.evaluate(sample.x_at(sample.u) + self._origin, params)[0]
        return (values / sample.unit - sample.y) * sample.weights


def _model(
    find: Callable[[Sample], curves.Candidates], formula: str, params: str, description: str
) -> tuple[str, NamedModel]:
    return find.__name__, NamedModel(formula, tuple(params.split()), description, find)


NAMED_MODELS = dict(
    [
        _model(curves.line, "intercept + slope*x", "intercept slope", "a straight line"),
        _model(
            curves.exponential,
            "amplitude*exp(-rate*x) + offset",
            "amplitude rate offset",
            "exponential decay, or growth with a negative rate",
        ),
        _model(
            curves.biexponential,
            "amplitude1*exp(-rate1*x) + amplitude2*exp(-rate2*x) + offset",
            "amplitude1 rate1 amplitude2 rate2 offset",
            "two exponentials, the faster decay first",
        ),
        _model(curves.power, "coefficient*x^exponent", "coefficient exponent", "a power law"),
        _model(
            peaks.gaussian,
            "height*exp(-0.5*((x - center)/sigma)^2) + offset",
            "height center sigma offset",
            "a Gaussian peak or dip",
        ),
        _model(
            peaks.lorentzian,
            "height/(1 + ((x - center)/gamma)^2) + offset",
            "height center gamma offset",
            "a Lorentzian peak or dip; gamma is the half width at half height",
        ),
        _model(
            peaks.voigt,
            "area*voigt(x - center, sigma, gamma) + offset",
            "area center sigma gamma offset",
            "a Voigt peak or dip: a Gaussian convolved with a Lorentzian",
        ),
        _model(
            curves.michaelis_menten,
            "vmax*x/(km + x)",
            "vmax km",
            "saturation, as in enzyme kinetics and binding",
        ),
        _model(
            peaks.logistic,
            "amplitude/(1 + exp(-rate*(x - midpoint))) + offset",
            "amplitude midpoint rate offset",
            "a sigmoid, which falls if the rate is negative",
        ),
        _model(
            peaks.hill,
            "baseline + (plateau - baseline)/(1 + (ec50/x)^hill_slope)",
            "baseline plateau ec50 hill_slope",
            "a dose-response curve (four-parameter logistic), rising or falling",
        ),
        _model(
            waves.sine,
            "amplitude*sin(omega*x + phase) + offset",
            "amplitude omega phase offset",
            "a sine wave of period 2*pi/omega",
        ),
        _model(
            waves.damped_sine,
            "amplitude*exp(-rate*x)*sin(omega*x + phase) + offset",
            "amplitude rate omega phase offset",
            "a sine wave that dies away",
        ),
    ]
)
