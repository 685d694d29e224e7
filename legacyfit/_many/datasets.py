"""The data sets of `fit_many`: arrays with a row for each fit, or a list."""

import collections
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints, as_floats
from legacyfit._errors import InputError

Dataset = Sequence[Any] | Mapping[str, Any]
Arguments = dict[str, Any]

_ERRORS = "sy", "sx"  # they may have the shape of y
_STACKABLE = frozenset(("x", "y", "sy", "start"))


class Batch(NamedTuple):
    """Fits that differ only in rows of arrays.

    A value of `by_fit` is an array with a row for each fit, or a mapping of such arrays, which
    replaces entries of the `shared` argument.
    """

    shared: Arguments
    by_fit: Arguments
    size: int

    def take(self, rows: slice | Ints) -> "Batch":
        """Return some of the fits."""
        size = len(range(self.size)[rows]) if isinstance(rows, slice) else len(rows)
        return Batch(self.shared, _rows_of(self.by_fit, rows), size)

    def arguments(self, row: int) -> Arguments:
        """Return all the arguments of one fit."""
        arguments = self.shared | _rows_of(self.by_fit, row)
        if isinstance(self.by_fit.get("start"), Mapping):
            arguments["start"] = self.shared["start"] | arguments["start"]
        return arguments

    def datasets(self) -> Iterator[Dataset]:
        return map(self.arguments, range(self.size))

    def batches(self, least: int) -> Iterator[tuple[Ints, "Batch"]]:
        """Yield each batch of at `least` so many fits, after their places."""
        if self.size >= least:
            yield np.arange(self.size), self


class Listed(NamedTuple):
    """Data sets that may each have any arguments of their own."""

    shared: Arguments
    items: list[Dataset]

    @property
    def size(self) -> int:
        return len(self.items)

    def take(self, rows: Ints) -> "Listed":
        """Return some of the fits."""
        return Listed(self.shared, [self.items[row] for row in rows.tolist()])

    def datasets(self) -> Iterator[Dataset]:
        return iter(self.items)

    def batches(self, least: int) -> Iterator[tuple[Ints, Batch]]:
        """Yield each batch of at `least` so many fits that share x, after their places."""
        if self.size < least:
            return
        keys = _Keys()
        members = collections.defaultdict(list)
        for place, dataset in enumerate(self.items):
            members[keys.of(dataset)].append(place)
        members.pop(None, None)
        for places in members.values():
            if len(places) >= least and (batch := self._stacked(places)) is not None:
                yield np.array(places), batch

    def _stacked(self, places: list[int]) -> Batch | None:
        datasets: list[Any] = [self.items[place] for place in places]
        if isinstance(datasets[0], Mapping):
            columns = {name: [dataset[name] for dataset in datasets] for name in datasets[0]}
        else:
            columns = {"x": datasets[0][:1], "y": [dataset[1] for dataset in datasets]}
        own: Arguments = {}
        if "x" in columns:
            own["x"] = columns["x"][0]
        try:
            own["y"] = as_floats("y", columns["y"], copy=False)
            if "sy" in columns:
                own["sy"] = as_floats("sy", columns["sy"], copy=False).reshape(len(places), -1)
            if starts := columns.get("start"):
                own["start"] = {name: [start[name] for start in starts] for name in starts[0]}
            # What the data sets share is an argument of one fit, whatever its shape.
            alone = read_batch(own)
        except (InputError, ValueError):  # the fit of the one that is wrong will say why
            return None
        shared = self.shared | alone.shared
        return Batch(shared, alone.by_fit, alone.size)


def read_listed(datasets: Any, shared: Arguments) -> Listed:
    """Check the argument `datasets`."""
    if isinstance(datasets, str | Mapping) or not isinstance(datasets, Iterable):
        raise InputError(f"datasets must be a list of (x, y) pairs, not {type(datasets).__name__}")
    return Listed(shared, list(datasets))


def read_batch(arguments: Arguments) -> Batch:
    """Tell the arguments that have a row for each fit from those that all share."""
    shared = dict(arguments)
    y = shared.pop("y", None)
    if y is None:
        raise InputError("give datasets, or else y with one row for each fit")
    by_fit: Arguments = {}
    if isinstance(y, Mapping):  # the measured quantities of differential equations
        by_fit["y"] = {name: _table(f"y[{name!r}]", values) for name, values in y.items()}
        shapes = {table.shape for table in by_fit["y"].values()}
        if len(shapes) != 1:
            raise InputError(f"the arrays in y must have one shape, not {sorted(shapes)}")
        [shape] = shapes
    else:
        by_fit["y"] = _table("y", y)
        shape = by_fit["y"].shape
    for name in _ERRORS:
        if (errors := _errors_by_fit(name, shared.get(name), shape)) is not None:
            by_fit[name] = errors
            del shared[name]
    _split_start(shared, by_fit, shape[0])
    return Batch(shared, by_fit, shape[0])


def _table(name: str, values: Any) -> Floats:
    table = as_floats(name, values, copy=False)
    if table.ndim != 2:
        hint = f"; try {name}.reshape(-1, points)" if table.ndim > 2 else ""
        raise InputError(
            f"{name} must have one row for each fit, not the shape {table.shape}{hint}"
        )
    return table


def _errors_by_fit(name: str, errors: Any, shape: tuple[int, ...]) -> Any:
    """Return `errors` in the shape of y, or None if all fits share them."""
    if isinstance(errors, Mapping):
        own = {key: _errors_by_fit(f"{name}[{key!r}]", part, shape) for key, part in errors.items()}
        if all(part is None for part in own.values()):
            return None
        return {key: _Repeated(errors[key]) if part is None else part for key, part in own.items()}
    if errors is None or isinstance(errors, str):
        return None
    table = as_floats(name, errors, copy=False)
    if table.shape not in (shape, (shape[0], 1)):
        return None
    return np.broadcast_to(table, shape)


def _split_start(shared: Arguments, by_fit: Arguments, size: int) -> None:
    """Move the values of `start` that have an entry for each fit."""
    start: Any = shared.get("start")
    if hasattr(start, "keys"):
        shared["start"] = start = dict(start)
        own = {name: value for name, value in start.items() if np.iterable(value)}
        if own:
            by_fit["start"] = {
                name: _entries(f"start[{name!r}]", value, size) for name, value in own.items()
            }
    elif np.iterable(start) and any(map(np.iterable, start)):
        columns = [_entries(f"start[{k}]", value, size) for k, value in enumerate(start)]
        by_fit["start"] = np.column_stack(columns)
        del shared["start"]


def _entries(name: str, value: Any, size: int) -> Floats:
    entries = as_floats(name, value, copy=False)
    if entries.shape not in ((), (1,), (size,), (size, 1)):
        wanted = f"a number, or have an entry for each of the {size:,} fits"
        raise InputError(f"{name} must be {wanted}, not the shape {entries.shape}")
    return np.broadcast_to(entries.reshape(-1), size)


def _rows_of(arrays: Mapping[str, Any], rows: Any) -> Arguments:
    return {
        name: _rows_of(value, rows) if isinstance(value, Mapping) else value[rows]
        for name, value in arrays.items()
    }


class _Repeated:
    """The same value for every fit, among arrays that have a row for each."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, int):
            return self._value
        return self


class _Keys:
    """Gives equal keys to data sets that can be stacked, and None to one that cannot."""

    def __init__(self) -> None:
        # Most lists repeat one array. It is kept, so that no other object gets its `id`.
        self._seen: dict[int, tuple[Any, int]] = {}
        self._numbers: dict[Hashable, int] = {}

    def of(self, dataset: Any) -> Hashable:
        try:
            if type(dataset) in (tuple, list):
                x, y = dataset
                return self._number_of(x), len(y)
            if isinstance(dataset, Mapping) and dataset.keys() <= _STACKABLE:
                x = self._number_of(dataset["x"]) if "x" in dataset else None
                names = tuple(dataset.get("start", {}).keys())
                return (
                    x,
                    len(dataset["y"]),
                    frozenset(dataset),
                    np.shape(dataset.get("sy", 1)),
                    names,
                )
        except (InputError, AttributeError, KeyError, TypeError, ValueError):
            pass  # its own fit will say what is wrong
        return None

    def _number_of(self, x: Any) -> Hashable:
        if id(x) not in self._seen:
            self._seen[id(x)] = x, self._numbers.setdefault(_content_of(x), len(self._numbers))
        return self._seen[id(x)][1]


def _content_of(x: Any) -> Hashable:
    if isinstance(x, Mapping):
        return tuple((name, _content_of(column)) for name, column in x.items())
    if type(x) not in (np.ndarray, list, tuple):  # a table may have more to it than its numbers
        return id(x)
    values = as_floats("x", x, copy=False)
    return type(x).__name__, values.shape, values.tobytes()
