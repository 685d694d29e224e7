"""Groups of rows that share some parameters, and have their own values of the others."""

import functools
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Ints, suggestion
from legacyfit._errors import InputError
from legacyfit._lsq.parameters import MOST_LISTED, Parameters, position_of, read_parameters


class Layout(NamedTuple):
    """Where the model's q parameters stand, in each of G groups, among all p parameters.

    A step eliminates each group's local parameters first, so its cost is linear in G.
    """

    columns: Ints  # (G, q) the index among all parameters
    places: Ints  # (G, q) the index among the group's local parameters and then the shared ones
    shared: Ints  # the parameters that are not local


class Groups(NamedTuple):
    """Without the argument `group` there are no labels, and all rows are of group 0."""

    labels: tuple[Any, ...]
    of_row: Ints | None  # each row's group; -1 where its label is missing
    local: tuple[str, ...]
    layout: Layout
    parameters: Parameters  # all of them, a local one as ``a[label]``

    @property
    def columns(self) -> Ints:
        return self.layout.columns

    def index_of(self, label: Any) -> int:
        """Return the group that has this label."""
        for index, known in enumerate(self.labels):
            if known == label or str(known) == str(label):
                return index
        names = [str(known) for known in self.labels]
        listed = ", ".join(names[:MOST_LISTED]) + ", ..." * (len(names) > MOST_LISTED)
        raise InputError(f"there is no group {label!r} ({listed}){suggestion(str(label), names)}")


def read_grouped_parameters(
    start: Any, bounds: Any, fixed: Any, named: bool, group: Any, local: Any, rows: int
) -> tuple[Parameters, Groups]:
    """Return the model's own parameters, and the groups.

    `start`, `bounds` and `fixed` may also name one group's value of a parameter, as ``a[label]``.
    """
    if group is None:
        is_plain = type(start) is dict and {*map(type, start.values())} <= {int, float}
        if (
            is_plain
            and bounds is None
            and type(fixed) is type(local) is tuple
            and not fixed + local
        ):
            return _read_plain_start(tuple(start.items()))
        parameters = read_parameters(start, bounds, fixed, named)
        return parameters, read_groups(None, local, parameters, rows)
    fixed = [fixed] if isinstance(fixed, str) else fixed
    (start, one_start), (bounds, one_bounds), (fixed, one_fixed) = (
        _split(given, start) for given in (start, bounds, fixed)
    )
    parameters = read_parameters(start, bounds, fixed, named)
    groups = read_groups(group, local, parameters, rows)
    if not (one_start or one_bounds or one_fixed):
        return parameters, groups
    names, values, lower, upper, _ = groups.parameters
    for name in one_start:
        position_of("start", name, names)
    all_fixed = [name for name, is_fixed in zip(names, lower == upper, strict=True) if is_fixed]
    all_bounds = {names[j]: (lower[j], upper[j]) for j in np.flatnonzero(lower < upper)}
    all_fixed = [name for name in all_fixed if name not in one_bounds] + list(one_fixed)
    all_start = dict(zip(names, values, strict=True)) | one_start
    expanded = read_parameters(all_start, all_bounds | one_bounds, all_fixed)
    return parameters, groups._replace(parameters=expanded)


@functools.lru_cache(maxsize=64)
def _read_plain_start(items: tuple[tuple[str, float], ...]) -> tuple[Parameters, Groups]:
    """A loop of small fits has one start, and reading it anew would be a tenth of each fit."""
    parameters = read_parameters(dict(items))
    return parameters, read_groups(None, (), parameters, 0)


def parameter_arguments(parameters: Parameters, groups: Groups) -> dict[str, Any]:
    """Return `start`, `bounds` and `local` as plain data from which they can be read again."""
    start: dict[str, float] = {}
    bounds: dict[str, list[float]] = {}
    for names, values, lower, upper, _ in (parameters, groups.parameters):
        start |= zip(names, values.tolist(), strict=True)
        bounds |= zip(names, np.column_stack([lower, upper]).tolist(), strict=True)
    return {"start": start, "bounds": bounds, "local": list(groups.local)}


def _split(given: Any, start: Any) -> tuple[Any, dict[str, Any]]:
    """Take the entries for one group out of a mapping or a list."""
    if not (hasattr(given, "keys") or isinstance(given, list | tuple | set)):
        return given, {}
    entries = dict(given.items()) if hasattr(given, "keys") else None
    names = list(start.keys()) if hasattr(start, "keys") else None
    ones = [
        key
        for key in (given if entries is None else entries)
        if isinstance(key, str) and key.endswith("]") and "[" in key
        if names is None or key.partition("[")[0] in names
    ]
    if entries is None:
        return [key for key in given if key not in ones], dict.fromkeys(ones)
    taken = {key: entries.pop(key) for key in ones}
    return entries, taken


def read_groups(group: Any, local: Any, parameters: Parameters, rows: int) -> Groups:
    """Check `group`, a label for each of the `rows`, and `local`."""
    if group is None:
        if local is not None and (isinstance(local, int) or len(local)):
            raise InputError("local needs group, which says to which group each row belongs")
        return Groups((), None, (), single_layout(len(parameters.names)), parameters)
    labels, of_row = _read_labels(group, rows)
    listed = () if local is None else [local] if isinstance(local, str | int) else local
    chosen = sorted({position_of("local", key, parameters.names) for key in listed})
    names: list[str] = []
    columns = np.empty((len(labels), len(parameters.names)), np.int64)
    for k, name in enumerate(parameters.names):
        columns[:, k] = len(names) + np.arange(len(labels)) * (k in chosen)
        names += [f"{name}[{label}]" for label in labels] if k in chosen else [name]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"two parameters would both be named {twice!r}; rename a group")
    shared = [k for k in range(len(parameters.names)) if k not in chosen]
    places = np.tile(np.argsort(chosen + shared), (len(labels), 1))
    repeats = [len(labels) if k in chosen else 1 for k in range(len(parameters.names))]
    start, lower, upper = (np.repeat(values, repeats) for values in parameters[1:4])
    return Groups(
        labels,
        of_row,
        tuple(parameters.names[k] for k in chosen),
        Layout(columns, places, columns[0, shared]),
        Parameters(tuple(names), start, lower, upper, int((lower < upper).sum())),
    )


@functools.cache
def single_layout(count: int) -> Layout:
    """Return the layout of one group with `count` parameters."""
    return coupled_layout(np.arange(count).reshape(1, count))


def coupled_layout(columns: Ints) -> Layout:
    """Return a layout in which nothing is local, as constraints between groups need."""
    return Layout(columns, columns, np.arange(columns.max() + 1))


def _read_labels(group: Any, rows: int) -> tuple[tuple[Any, ...], Ints]:
    """Return the labels in order of first appearance, and each row's index among them."""
    if isinstance(group, str):
        raise InputError(f"group is {group!r}, but the data have no named columns")
    given: Any = np.ma.asanyarray(group, dtype=None if hasattr(group, "dtype") else object)
    if given.shape != (rows,):
        raise InputError(f"group must have a label for each of {rows} rows, not {given.shape}")
    indices: dict[Any, int] = {}
    try:
        values = list(given) if given.dtype.kind == "M" else given.tolist()
        of_row = np.array([indices.setdefault(label, len(indices)) for label in values])
    except TypeError:
        raise InputError("the labels in group must be numbers or text") from None
    labels = [_plain(label) for label in indices]
    present = np.array([label is not None for label in labels])
    if not present.any():
        raise InputError("every label in group is missing")
    renumbered = np.where(present, np.cumsum(present) - 1, -1)
    return tuple(label for label in labels if label is not None), renumbered[of_row]


def _plain(label: Any) -> Any:
    """Return a label as a number or as text, or None if it is missing. 2.0 becomes 2."""
    if isinstance(label, np.number | np.bool_ | np.str_):
        label = label.item()
    if isinstance(label, float):
        return None if label != label else int(label) if label.is_integer() else label
    if label is None or isinstance(label, str | int):
        return label
    return None if str(label) in ("<NA>", "NaT") else str(label)
