"""Which batches the search in vector lanes can take, and how it is called."""

import itertools
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints, as_number
from legacyfit._errors import InputError
from legacyfit._lsq.error_model import Distribution, Scale
from legacyfit._lsq.loss import LINEAR
from legacyfit._lsq.parameters import Parameters
from legacyfit._many.datasets import Arguments, Batch
from legacyfit._runtime import modes
from legacyfit._runtime.locks import loading
from legacyfit._spec import CurveArguments, CurveSpec

# Fewer ordinary fits take no longer than making the code does. The number is fixed, so that the
# last digits of a result do not depend on what the process has done before.
FEWEST_FITS = 32
_MOST_FREE = 16  # the code grows as the cube of the free parameters
_MOST_POINTS = 50_000  # beyond this a single fit is as quick, and hears Ctrl-C sooner


class Estimates(NamedTuple):
    """What the pass has found, with a row for each fit. Only the clear ones count."""

    params: Floats
    stderr: Floats
    sum_square: Floats
    iterations: Floats
    is_clear: Floats


@dataclass(frozen=True)
class FirstPass:
    """All that the fits of a batch share. It travels with each piece."""

    port: str
    arguments: Arguments  # plain data that pose one of the fits
    model: str
    given_start: Arguments  # a named model finds the rest
    shape: Any  # of the generated code
    parameters: Parameters
    x: Floats
    points: slice | Ints  # the columns of y that are fitted, in the order of x
    sy: Floats
    has_known_errors: bool
    named: CurveArguments | None  # those from which a named model finds its starts

    def __call__(self, piece: Batch) -> Estimates:
        with loading:
            from legacyfit._many.lane_search import compile_search

            search = compile_search(self.shape, len(self.parameters.names))
        y = piece.by_fit["y"]
        sy = piece.by_fit.get("sy", self.sy[None])
        wide = piece.size, len(self.parameters.names)
        narrow = piece.size, 1
        found = Estimates(*map(np.empty, (wide, wide, narrow, narrow, narrow)))
        search(
            piece.size,
            len(self.x),
            x=self.x,
            y=y[:, self.points],
            sy=sy[:, self.points],
            start=self._starts(piece, y, sy),
            lower=self.parameters.lower[None],
            upper=self.parameters.upper[None],
            has_known_errors=np.full((1, 1), float(self.has_known_errors)),
            **found._asdict(),
        )
        return found

    def _starts(self, piece: Batch, y: Floats, sy: Floats) -> Floats:
        starts = self.parameters.start[None]
        if self.named is not None:
            with loading:
                from legacyfit._models import starts_for_rows
            starts = starts_for_rows(self.named, y, sy)
        if own := piece.by_fit.get("start"):
            starts = np.broadcast_to(starts, (piece.size, starts.shape[1])).copy()
            for name, values in own.items():
                starts[:, self.parameters.names.index(name)] = values
        return starts


def plan_first_pass(fit: Any, model: Any, batch: Batch) -> FirstPass | None:
    """Return the pass, or None if every fit of the batch needs the engine."""
    port = sys.modules.get(getattr(fit, "__module__", ""))
    is_ours = getattr(port, "fit", None) is fit and fit.__module__.endswith("_py._fit")
    if not (is_ours and isinstance(model, str) and _has_plain_rows(batch)):
        return None
    if modes.current_mode() == modes.INTERPRETED:
        return None
    arguments = _stand_in(batch) | {"model": model}
    try:
        spec = port.pose(**arguments).spec  # type: ignore[union-attr]
    except (InputError, TypeError):  # the fits themselves will say what is wrong
        return None
    if not (isinstance(spec, CurveSpec) and _is_plain(spec)) or _fixes_twice(batch, spec):
        return None
    with loading:
        from legacyfit._many.lane_rows import Shape

    parameters = spec.parameters
    is_free = parameters.lower < parameters.upper
    limits = np.concatenate([parameters.lower[is_free], parameters.upper[is_free]])
    shape = Shape(
        program=spec.model.code,
        denominators=spec.model.denominators,
        free=tuple(np.flatnonzero(is_free).tolist()),
        is_bounded=bool(np.isfinite(limits).any()),
        is_poisson=spec.error_model.distribution is Distribution.POISSON,
    )
    points = _points_in_order(spec)
    return FirstPass(
        port=spec.port,
        arguments=spec.arguments(),
        model=model,
        given_start=_given_start(arguments.get("start"), parameters.names),
        shape=shape,
        parameters=parameters,
        x=spec.x[points],
        points=points,
        sy=spec.sy,
        has_known_errors=spec.error_model.scale is Scale.KNOWN,
        named=None if spec.model.given == model else _for_named_starts(arguments, batch, spec),
    )


def _has_plain_rows(batch: Batch) -> bool:
    """Do the fits differ only in arrays of y and sy, and in named starts?"""
    forms = {"y": np.ndarray, "sy": np.ndarray, "start": Mapping}
    return all(isinstance(value, forms.get(name, ())) for name, value in batch.by_fit.items())


def _stand_in(batch: Batch) -> Arguments:
    """Return the arguments of a fit like these, with data to which there can be no objection."""
    points = batch.by_fit["y"].shape[1]
    arguments: Arguments = batch.shared | {"y": np.arange(1.0, points + 1)}
    if "sy" in batch.by_fit:
        arguments["sy"] = np.ones(points)
    for name, values in batch.by_fit.get("start", {}).items():
        sample = np.sort(values[:: batch.size // FEWEST_FITS])  # NaN comes last
        middle = sample[np.count_nonzero(sample == sample) // 2]
        arguments["start"] = arguments["start"] | {name: middle}
    return arguments


def _given_start(start: Any, names: tuple[str, ...]) -> Arguments:
    if start is None:
        return {}
    pairs = start.items() if hasattr(start, "keys") else zip(names, start, strict=False)
    return {name: as_number(name, value) for name, value in pairs}


def _for_named_starts(arguments: Arguments, batch: Batch, spec: CurveSpec) -> CurveArguments:
    """A start that is given is held while the others are found, so one for each fit is left out."""
    names, _, lower, upper, _ = spec.parameters
    given = CurveArguments(spec.port, **arguments)
    if "start" not in batch.by_fit:
        return given
    varying = batch.by_fit["start"].keys() & itertools.compress(names, lower < upper)
    return given._replace(start={k: value for k, value in given.start.items() if k not in varying})


def _is_plain(spec: CurveSpec) -> bool:
    """Is it least squares, or counts, on a formula with errors in y alone and nothing more?"""
    model = spec.model
    errors = spec.error_model
    extras = spec.sx, spec.cov_y, spec.constraints, spec.priors, spec.groups.of_row, errors.formula
    return (
        all(extra is None for extra in extras)
        and not (model.implicit or model.kinked or model.transform or spec.starts)
        and not spec.as_given  # a formula for sy may have read the stand-in for y
        and errors.distribution is not Distribution.LOGNORMAL
        and errors.scale is not Scale.OWN
        and spec.loss.kind == LINEAR
        and 0 < spec.parameters.free <= _MOST_FREE
        and spec.y.size <= _MOST_POINTS
    )


def _fixes_twice(batch: Batch, spec: CurveSpec) -> bool:
    """Has a fixed parameter both a value for each fit, and bounds, which may overrule that?"""
    names, _, lower, upper, _ = spec.parameters
    bounds = batch.shared.get("bounds") or {}
    own = batch.by_fit.get("start", {})
    bounded = [k for k, name in enumerate(names) if name in own and (name in bounds or k in bounds)]
    return bool((lower[bounded] == upper[bounded]).any())


def _points_in_order(spec: CurveSpec) -> slice | Ints:
    """The test for a misfit looks at neighbours in x, if there is one variable."""
    points = spec.fitted_rows()
    if spec.x.shape[1] == 1:
        points = points[spec.x[points, 0].argsort(kind="stable")]
    if np.array_equal(points, np.arange(spec.y.size)):
        return slice(None)
    return points
