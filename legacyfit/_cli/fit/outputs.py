"""The files of ``--save``, ``--table``, ``--curve`` and ``--plot``. None replaces an input."""

import os
import stat
from argparse import Namespace
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from legacyfit._cli.fit.each import Fit
from legacyfit._cli.fit.estimates import Answers
from legacyfit._cli.fit.spreadsheet import write_rows
from legacyfit._errors import InputError
from legacyfit._result import curve_columns

OPTIONS = "save", "table", "curve", "plot"  # in the order of writing: the quickest first

_STANDARD_INPUT = 0
_WORKBOOKS = ".xlsx", ".xls", ".ods"
_CURVE_COLUMNS = 4  # x, fit, lower and upper follow any labels
_TABLE_HEADINGS = "group", "name", "estimate", "stderr", "lower", "upper", "converged"


def check_destinations(arguments: Namespace, inputs: Sequence[str]) -> None:
    """Files are told apart by what they are, since one may have many names."""
    taken = dict.fromkeys(map(_identity_of_input, inputs), "the table that is read")
    for option in OPTIONS:
        path = getattr(arguments, option)
        if not path:
            continue
        identity = _identity(path)
        if identity is not None and identity in taken:
            raise InputError(f"--{option}: {path} is {taken[identity]}")
        taken[identity] = f"also given to --{option}"
        if option in ("table", "curve") and path.lower().endswith(_WORKBOOKS):
            raise InputError(f"--{option} writes text; give a name that ends in .csv or .tsv")
    if arguments.save and (arguments.each or arguments.each_column):
        raise InputError("--save stores one fit; with --each use --table or --json")


def _identity_of_input(path: str) -> Hashable:
    if path == "-":
        return _identity_of(os.fstat(_STANDARD_INPUT))
    return _identity(path)


def _identity(path: str) -> Hashable:
    if os.path.exists(path):
        return _identity_of(os.stat(path))
    return os.path.realpath(path)


def _identity_of(status: os.stat_result) -> Hashable:
    """None is for a pipe or a device, in which writing replaces nothing."""
    if stat.S_ISREG(status.st_mode):
        return status.st_dev, status.st_ino
    return None


def write(option: str, arguments: Namespace, answers: Sequence[Answers], level: float) -> None:
    path = getattr(arguments, option)
    fits = [one.fit for one in answers]
    scales = {"xscale": arguments.xscale, "yscale": arguments.yscale}
    if option == "save":
        fits[0].result.save(path)
    elif option == "table":
        write_rows(path, _estimate_rows(answers))
    elif option == "curve":
        write_rows(path, _curve_rows(fits, level))
    elif fits[0].label is not None:
        from legacyfit._cli.fit.plate import draw_plate

        draw_plate(path, fits, level, scales)
    else:
        fits[0].result.plot(path, level=level, **scales)


def _estimate_rows(answers: Sequence[Answers]) -> Iterator[Sequence[Any]]:
    yield _TABLE_HEADINGS
    for one in answers:
        for estimate in [*one.parameters, *one.asked]:
            if one.fit.label is None:
                names = estimate.group or "", estimate.name
            else:
                names = one.fit.label, estimate.full_name
            numbers = estimate.value, estimate.stderr, estimate.lower, estimate.upper
            yield *names, *numbers, bool(one.fit.result.converged)


def _curve_rows(fits: Sequence[Fit], level: float) -> Iterator[Sequence[Any]]:
    tables = [_curve_of(fit, level) for fit in fits if fit.has_estimates]
    if not tables:
        raise InputError("--curve: no fit has a curve")
    yield [heading for heading, _ in tables[0]]
    for table in tables:
        yield from zip(*(cells for _, cells in table), strict=True)


def _curve_of(fit: Fit, level: float) -> list[tuple[str, Any]]:
    """Return headings and columns. Those of --each are the same for every fit."""
    columns = curve_columns(fit.result, level)
    if fit.label is None:
        return columns
    size = len(columns[-1][1])
    labels = dict(columns[:-_CURVE_COLUMNS])
    group = [fit.label] * size
    if fit.request.groups not in ([], [fit.label]):
        group = [f"{fit.label}, {inner}" for inner in labels["group"]]
    leading = [("group", group)]
    y = fit.request.keywords["y"]
    if isinstance(y, dict) and len(y) > 1:  # a label may have values of only one of them
        [first, *_] = (name for name in y if not np.isnan(y[name]).all())
        leading.append(("quantity", labels.get("quantity", [fit.request.titles[first]] * size)))
    return [*leading, *columns[-_CURVE_COLUMNS:]]
