"""The arguments `group` and `local`, and the entries ``a[label]`` of the others."""

import datetime
from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np

from legacyfit._checks import Ints, listed, suggestion
from legacyfit._errors import InputError
from legacyfit._lsq.groups import Groups, Layout, single_layout
from legacyfit._lsq.parameters import Parameters
from legacyfit._spec.parameters import position_of, read_parameters


def read_grouped_parameters(
    start: Any, bounds: Any, fixed: Any, named: bool, group: Any, local: Any, rows: int
) -> tuple[Parameters, Groups]:
    """Return the model's own parameters, and the groups.

    `start`, `bounds` and `fixed` may also name one group's value of a parameter, as ``a[label]``.
    """
    if group is None:
        return _read_without_groups(start, bounds, fixed, named, local)
    if isinstance(fixed, str):
        fixed = [fixed]
    names = None
    if hasattr(start, "keys"):
        names = set(start.keys())
    start, own_start = _split_mapping(start, names)
    bounds, own_bounds = _split_mapping(bounds, names)
    own_fixed = []
    if isinstance(fixed, list | tuple | set):
        own_fixed = [key for key in fixed if _is_of_one_group(key, names)]
        fixed = [key for key in fixed if not _is_of_one_group(key, names)]
    parameters = read_parameters(start, bounds, fixed, named)
    groups = _read_groups(group, local, parameters, rows)
    if own_start or own_bounds or own_fixed:
        expanded = _with_own_values(groups.parameters, own_start, own_bounds, own_fixed)
        groups = groups._replace(parameters=expanded)
    return parameters, groups


def group_arguments(parameters: Parameters, groups: Groups) -> dict[str, Any]:
    """Return `start`, `bounds`, `group` and `local` as plain data that can be read again."""
    start = dict(zip(parameters.names, parameters.start.tolist(), strict=True))
    pairs = np.column_stack([parameters.lower, parameters.upper]).tolist()
    bounds = dict(zip(parameters.names, pairs, strict=True))
    arguments: dict[str, Any] = {"start": start, "bounds": bounds}
    if groups.of_row is None:
        return arguments
    expanded = groups.parameters
    columns = groups.columns
    differs = expanded.start[columns] != parameters.start
    differs |= expanded.lower[columns] != parameters.lower
    differs |= expanded.upper[columns] != parameters.upper
    for j in columns[differs].tolist():
        start[expanded.names[j]] = float(expanded.start[j])
        bounds[expanded.names[j]] = [float(expanded.lower[j]), float(expanded.upper[j])]
    labels = [*groups.labels, None]
    arguments["group"] = [labels[index] for index in groups.of_row.tolist()]
    arguments["local"] = list(groups.local)
    return arguments


def index_of_group(groups: Groups, label: Any) -> int:
    """Return the group that has this label, or a label that is written like it."""
    if hasattr(label, "as_py"):  # an item of an Arrow array
        label = label.as_py()
    plain = _plain(label)
    for known in plain, _plain(_as_in_array(label)):
        if known in groups.labels:
            return groups.labels.index(known)
    texts = [str(known) for known in groups.labels]
    for text in str(plain), str(label):
        if text in texts:
            return texts.index(text)
    hint = suggestion(str(label), texts)
    raise InputError(f"there is no group {label!r} ({listed(texts)}){hint}")


def _as_in_array(label: Any) -> Any:
    """Polars and Arrow give single items as Python's objects, but whole columns as NumPy's."""
    if isinstance(label, datetime.datetime) and label.tzinfo:
        return label.astimezone(datetime.UTC).replace(tzinfo=None)
    with np.errstate(over="ignore"):
        if isinstance(label, float) and float(np.float32(label)) == label:
            return np.float32(label)
    return label


def _read_without_groups(
    start: Any, bounds: Any, fixed: Any, named: bool, local: Any
) -> tuple[Parameters, Groups]:
    if local is not None and (isinstance(local, int) or len(local)):
        raise InputError("local needs group, which says to which group each row belongs")
    parameters = read_parameters(start, bounds, fixed, named)
    return parameters, one_group(parameters)


def one_group(parameters: Parameters) -> Groups:
    """Return the `Groups` of a fit without the argument `group`."""
    return Groups((), None, (), single_layout(len(parameters.names)), parameters)


def _is_of_one_group(key: object, names: Collection[Any] | None) -> bool:
    """Is it ``a[label]``? A name may hold brackets itself, and a sequence has no `names`."""
    if not (isinstance(key, str) and key.endswith("]")):
        return False
    stems = [key[:k] for k, letter in enumerate(key) if letter == "["]
    return any(names is None or stem in names for stem in stems)


def _split_mapping(given: Any, names: Collection[Any] | None) -> tuple[Any, dict[str, Any]]:
    """Take the entries for one group out of a mapping."""
    if not hasattr(given, "keys"):
        return given, {}
    common = dict(given.items())
    own = {key: common.pop(key) for key in list(common) if _is_of_one_group(key, names)}
    return common, own


def _with_own_values(
    expanded: Parameters, start: dict[str, Any], bounds: dict[str, Any], fixed: list[str]
) -> Parameters:
    all_start = dict(zip(expanded.names, expanded.start.tolist(), strict=True))
    for name in start:
        if name not in all_start:
            position_of("start", name, expanded.names)
    all_bounds = {}
    all_fixed = list(fixed)
    for name, lower, upper in zip(expanded.names, expanded.lower, expanded.upper, strict=True):
        if lower < upper:
            all_bounds[name] = lower, upper
        elif name not in bounds:
            all_fixed.append(name)
    return read_parameters(all_start | start, all_bounds | bounds, all_fixed)


def _read_groups(group: Any, local: Any, parameters: Parameters, rows: int) -> Groups:
    labels, of_row = _read_labels(group, rows)
    if local is None:
        local = ()
    elif isinstance(local, str | int):
        local = [local]
    chosen = sorted({position_of("local", key, parameters.names) for key in local})
    shared = [k for k in range(len(parameters.names)) if k not in chosen]
    names: list[str] = []
    columns = np.empty((len(labels), len(parameters.names)), np.int64)
    for k, name in enumerate(parameters.names):
        columns[:, k] = len(names)
        if k in chosen:
            columns[:, k] += np.arange(len(labels))
            names += [f"{name}[{label}]" for label in labels]
        else:
            names.append(name)
    if len(set(names)) < len(names):
        [(twice, _)] = Counter(names).most_common(1)
        raise InputError(f"two parameters would both be named {twice!r}; rename a group")
    places = np.tile(np.argsort(chosen + shared), (len(labels), 1))
    repeats = np.diff(columns[0], append=len(names))
    lower = np.repeat(parameters.lower, repeats)
    upper = np.repeat(parameters.upper, repeats)
    start = np.repeat(parameters.start, repeats)
    return Groups(
        labels,
        of_row,
        tuple(parameters.names[k] for k in chosen),
        Layout(columns, places, columns[0, shared]),
        Parameters(tuple(names), start, lower, upper, int((lower < upper).sum())),
    )


def _read_labels(group: Any, rows: int) -> tuple[tuple[Any, ...], Ints]:
    """Return the labels in order of first appearance, and each row's index among them."""
    if isinstance(group, str):
        raise InputError(f"group is {group!r}, but the data have no named columns")
    given: Any
    if hasattr(group, "dtype"):
        given = np.ma.asanyarray(group)
    else:
        given = np.ma.asanyarray(group, dtype=object)  # or numbers beside text would become text
    if given.shape != (rows,):
        raise InputError(f"group must have a label for each of {rows} rows, not {given.shape}")
    if given.dtype.kind in "Mm" or given.dtype == np.float32:  # `tolist` would change these
        values = list(given)
    else:
        values = given.tolist()
    indices: dict[Any, int] = {}
    try:
        of_row = [indices.setdefault(label, len(indices)) for label in values]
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
    if label is None or type(label) in (str, int):
        return label
    if str(label) in ("<NA>", "NaT", "nan") and not isinstance(label, str):
        return None
    if isinstance(label, np.timedelta64 | datetime.timedelta):
        return str(np.timedelta64(label).astype("m8[us]").item())
    if isinstance(label, np.datetime64 | datetime.date) and not getattr(label, "tzinfo", None):
        return str(np.datetime_as_string(np.datetime64(label), unit="auto"))
    if isinstance(label, float | np.floating):
        number = float(str(label))  # 0.1 stays 0.1 in single precision
        if number.is_integer():
            return int(number)
        return number
    if isinstance(label, np.integer | np.bool_):
        return label.item()
    if isinstance(label, bool):
        return label
    return str(label)
