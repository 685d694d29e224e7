"""The results of many fits: arrays, from which a `FitResult` is made when it is asked for."""

import contextlib
import dataclasses
import functools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from legacyfit._checks import Floats, Ints, listed
from legacyfit._lsq.estimates import Estimates, estimate_at_start
from legacyfit._lsq.problem import Problem
from legacyfit._result.fit_result import FitResult, failed_result, fit_posed
from legacyfit._stored import Plain, Storable, ports

_ARRAYS = "params", "stderr", "sum_square", "converged"
_SAME_ERRORS = 0.01  # relative


class Origin(NamedTuple):
    """Fits of one formula that differ only in y, sy and the start."""

    port: str
    arguments: Plain  # of any one of them
    model: str  # as it was given, and so perhaps a name
    start: dict[str, float | Floats]  # as far as it was given
    places: Ints  # among all the fits, ascending
    y: Floats  # a row for each
    sy: Floats | None


class Details(NamedTuple):
    """What the items need beyond the arrays, by their places among all the fits."""

    origins: list[Origin]
    iterations: NDArray[np.int32]
    whole: dict[int, FitResult]  # those that cannot be made again from an origin
    errors: dict[int, str]  # of the fits that raised


@dataclasses.dataclass(eq=False, repr=False)
class FitResults(Storable, Sequence[FitResult]):
    """What `fit_many` returns: a sequence of `FitResult`, with an array for each main figure.

    A slice, a mask or a list of positions gives the `FitResults` of those fits.

    Attributes:
        names: The parameters.
        params: Their estimates, with a row for each fit; NaN where a fit raised or lacks one.
        stderr: Their standard errors, in the same form.
        sum_square: That of each fit.
        converged: Whether each fit has passed the tests for a minimum.
    """

    names: tuple[str, ...]
    params: Floats
    stderr: Floats
    sum_square: Floats
    converged: NDArray[np.bool_]
    _details: Details
    _places: Ints | None = None  # if these are only some of the fits

    def __len__(self) -> int:
        return len(self.converged)

    @overload
    def __getitem__(self, index: int | np.integer) -> FitResult: ...
    @overload
    def __getitem__(self, index: slice | ArrayLike) -> "FitResults": ...
    def __getitem__(self, index: Any) -> "FitResult | FitResults":
        if isinstance(index, str):
            raise TypeError(f"the estimates of {index!r} are params[:, names.index({index!r})]")
        if not (isinstance(index, slice) or np.ndim(index)):
            return self._item(range(len(self))[operator.index(index)])
        places = np.arange(len(self)) if self._places is None else self._places
        arrays = {name: getattr(self, name)[index] for name in _ARRAYS}
        return dataclasses.replace(self, **arrays, _places=places[index])

    def __iter__(self) -> Iterator[FitResult]:
        return map(self._item, range(len(self)))

    def __repr__(self) -> str:
        counts = f"{len(self):,} fits, {np.count_nonzero(self.converged):,} converged"
        return f"<FitResults of {counts}: {listed(self.names)}>"

    def _item(self, row: int) -> FitResult:
        details = self._details
        place = row if self._places is None else int(self._places[row])
        if place in details.whole:
            return details.whole[place]
        if place in details.errors:
            return failed_result(self.names, details.errors[place])
        for origin in details.origins:
            own_row = int(origin.places.searchsorted(place))
            if place in origin.places[own_row : own_row + 1]:
                return self._made_again(row, origin, own_row, int(details.iterations[place]))
        raise AssertionError(f"fit {place} has no origin")

    def _made_again(self, row: int, origin: Origin, own_row: int, iterations: int) -> FitResult:
        arguments = origin.arguments | {"y": origin.y[own_row]}
        if origin.sy is not None:
            arguments["sy"] = origin.sy[own_row]
        columns = [self.names.index(name) for name in arguments["start"]]
        estimates = dict(zip(arguments["start"], self.params[row, columns].tolist(), strict=True))
        arguments["bounds"] = {
            name: [estimates[name]] * 2 if lower == upper else [lower, upper]
            for name, (lower, upper) in arguments["bounds"].items()
        }
        solver = functools.partial(
            _repeat, self.stderr[row, columns], float(self.sum_square[row]), iterations
        )
        with contextlib.suppress(_OtherErrors):
            return fit_posed(ports.pose(origin.port, arguments | {"start": estimates}), solver)
        start = {
            name: value[own_row] if isinstance(value, np.ndarray) else value
            for name, value in origin.start.items()
        }
        return fit_posed(
            ports.pose(origin.port, arguments | {"model": origin.model, "start": start})
        )

    def _to_plain(self) -> Plain:
        data = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        details = data.pop("_details")._asdict()
        details["origins"] = [origin._asdict() for origin in details["origins"]]
        data["places"] = data.pop("_places")
        return data | details

    @classmethod
    def _from_plain(cls, data: Plain) -> Self:
        origins = [Origin(**origin) for origin in data["origins"]]
        details = Details(origins, data["iterations"], data["whole"], data["errors"])
        arrays = {name: data[name] for name in _ARRAYS}
        return cls(tuple(data["names"]), **arrays, _details=details, _places=data["places"])


class _OtherErrors(Exception):
    """The Jacobian alone did not give a fit's errors, so its whole search must be made again."""


def _repeat(
    stderr: Floats, sum_square: float, iterations: int, problem: Problem
) -> tuple[Estimates, Any]:
    """Take the start as the minimum. The arrays' figures date from before the last, tiny step."""
    found, point = estimate_at_start(problem)
    statistics = found.statistics
    uncertainty = statistics.uncertainty
    if not uncertainty.absolute:
        uncertainty = uncertainty._replace(scale=math.sqrt(sum_square / statistics.dof))
    errors = uncertainty.errors()
    if not np.allclose(errors, stderr, rtol=_SAME_ERRORS, atol=0.0):
        raise _OtherErrors
    ratios = np.divide(stderr, errors, out=np.ones(errors.size), where=errors > 0.0)
    uncertainty = uncertainty._replace(factor=uncertainty.factor * ratios)
    statistics = statistics._replace(sum_square=sum_square, uncertainty=uncertainty)
    return found._replace(statistics=statistics, iterations=iterations), point
