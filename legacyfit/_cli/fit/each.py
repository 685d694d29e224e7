"""``--each``: a separate fit for every label."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import legacyfit
from legacyfit._checks import Ints
from legacyfit._cli.fit.request import Request
from legacyfit._errors import InputError
from legacyfit._result import FitResult

_BY_ROW = "x", "t", "y", "sx", "sy", "correlation", "group"


class Fit(NamedTuple):
    """One result, and what was asked for."""

    label: str | None  # None without --each
    request: Request
    result: FitResult
    refusal: InputError | None = None  # why it could not start

    @property
    def has_estimates(self) -> bool:
        """A fit that could not start has only its message."""
        return bool(np.isfinite(self.result.params).any())

    @property
    def verdict(self) -> str:
        if self.has_estimates:
            return self.request.told(self.result.message)
        return f"not fitted: {self.request.told(self.refusal or self.result.message)}"

    def told(self, message: object) -> str:
        if self.label is None:
            return self.request.told(message)
        return f"{self.label}: {self.request.told(message)}"


def fit_each(fit: Callable[..., FitResult], request: Request) -> list[Fit]:
    rows_of: dict[str, list[int]] = defaultdict(list)
    for row, label in enumerate(() if request.each is None else request.each):
        if label:
            rows_of[label].append(row)
    shared = dict(request.keywords)
    own = {key: shared.pop(key) for key in (*_BY_ROW, "cov_y", "conditions") if key in shared}
    datasets = [_dataset(own, label, np.array(rows)) for label, rows in rows_of.items()]
    model = shared.pop("model")
    start = shared.pop("start") or None
    results = legacyfit.fit_many(fit, model, datasets, start, **shared)
    fits = []
    for label, dataset, result in zip(rows_of, datasets, results, strict=True):
        lines = request.lines[rows_of[label]]
        part = replace(request, keywords=request.keywords | dataset, lines=lines)
        refusal = None
        if result.message.startswith(InputError.__name__):
            refusal = _refusal(fit, part.keywords | {"start": start})
        fits.append(Fit(label, part, result, refusal))
    return fits


def _refusal(fit: Callable[..., FitResult], keywords: dict[str, Any]) -> InputError | None:
    """Ask again for the error, which can name options as flags. `fit_many` keeps only its text."""
    try:
        fit(**keywords)
    except InputError as error:
        return error
    return None


def _dataset(keywords: dict[str, Any], label: str, rows: Ints) -> dict[str, Any]:
    dataset = {key: _rows_of(keywords[key], rows) for key in _BY_ROW if key in keywords}
    if "cov_y" in keywords:
        dataset["cov_y"] = keywords["cov_y"][np.ix_(rows, rows)]
    if "conditions" in keywords:
        # Without --group the conditions are those of the labels, so each fit is one such group.
        labels = dataset.setdefault("group", np.full(rows.size, label, object))
        conditions = keywords["conditions"]
        dataset["conditions"] = {one: conditions[one] for one in conditions.keys() & set(labels)}
    return dataset


def _rows_of(value: Any, rows: Ints) -> Any:
    if isinstance(value, Mapping):
        return {name: _rows_of(column, rows) for name, column in value.items()}
    if isinstance(value, np.ndarray):
        return value[rows]
    return value
