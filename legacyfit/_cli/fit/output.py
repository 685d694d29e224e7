"""Run the fit, and print, draw and store its result."""

import json
import os
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from legacyfit._cli.command import DONE, NOT_CONVERGED
from legacyfit._cli.fit import values
from legacyfit._cli.fit.curve_table import write_curve
from legacyfit._cli.fit.estimates import Estimate, Questions, as_text
from legacyfit._cli.fit.request import Request, file_and_sheet
from legacyfit._errors import InputError
from legacyfit._result import FitResult, set_titles
from legacyfit._table.cells import counted_rows

# `fit` speaks of arguments and functions; the user of a command knows options and commands.
_AS_OPTIONS = {
    r"_py\.fit": " fit",
    r"within=\(low, high\)": "--within LOW:HIGH",
    r"\bs([xy])=(?:'(\w+)'|(0))": r"--s\1 \2\3",
    r"\bloss='(\w+)'": r"--loss \1",
    r"\babsolute_sigma(?:=True)?": "--absolute-sigma",
    r"\bcov_y\b": "--cov-y",
    r"\bloss_scale\b": "--loss-scale",
    r"\{'(\w+)': value\}": r"--invert \1=VALUE",
    r"\bso start\b": "so --start",
    r"^(s[xy]|correlation)\b": r"--\1",
    r"^(start|fixed|bounds|local|initial|observe|constants|doses|inputs|invert)\b": r"--\1",
}


def fit_and_print(
    fit: Callable[..., FitResult], request: Request, arguments: Namespace, **own: Any
) -> int:
    """Return the exit status. `own` holds the arguments that only this port's `fit` takes."""
    level = values.number("--level", arguments.level)
    if not 0.0 < level < 1.0:
        raise InputError(f"--level must lie between 0 and 1, such as 0.95, not {level:g}")
    _check_outputs(arguments)
    questions = Questions(arguments)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", UserWarning)
        try:
            result = fit(**request.keywords, **own)
        except InputError as error:
            raise InputError(request.table.place.says(_reworded(error, request))) from None
        set_titles(result, request.titles)

        # What one option cannot do must not cost the user the result, or the other files.
        failures: list[str] = []
        estimates: list[Estimate] = []
        with _noting(failures, request):
            estimates.extend(questions.answer(result, level))
        print(_report(result, estimates, request, arguments, level), flush=True)
        for write in _writers(result, arguments, level):
            with _noting(failures, request):
                write()
    notices = [*_notices(result, request), *(_reworded(one.message, request) for one in caught)]
    if arguments.json and not result.converged:
        notices.append(_reworded(result.message, request))
    for notice in dict.fromkeys([*notices, *failures[:-1]]):
        print(f"{result.method}: {notice}", file=sys.stderr)
    if failures:
        raise InputError(failures[-1])
    return DONE if result.converged else NOT_CONVERGED


@contextmanager
def _noting(failures: list[str], request: Request) -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        failures.append(_reworded(error, request))


def _check_outputs(arguments: Namespace) -> None:
    given = vars(arguments)
    further = [*map(given.get, ("cov_y", "doses", "conditions")), *(given.get("inputs") or ())]
    inputs = [arguments.table, *(file_and_sheet(path)[0] for path in further if path)]
    taken = dict.fromkeys(map(os.path.realpath, inputs), "the table that is read")
    for option in ("plot", "curve", "save"):
        if path := given[option]:
            if (real := os.path.realpath(path)) in taken:
                raise InputError(f"--{option}: {path} is {taken[real]}")
            taken[real] = f"also given to --{option}"
    if (arguments.curve or "").lower().endswith((".xlsx", ".xls", ".ods")):
        raise InputError("--curve writes text; give a name that ends in .csv or .tsv")


def _report(
    result: FitResult,
    estimates: list[Estimate],
    request: Request,
    arguments: Namespace,
    level: float,
) -> str:
    if not arguments.json:
        summary = result.summary(level, profile=arguments.profile)
        return f"{summary}\n\n{as_text(estimates, level)}" if estimates else summary
    content = result.to_dict(level, profile=arguments.profile)
    content["rows_left_out"] = int((~request.used).sum())
    for estimate in estimates:
        content.setdefault(estimate.kind, []).append(estimate.to_dict())
    return json.dumps(content, allow_nan=False)


def _writers(result: FitResult, arguments: Namespace, level: float) -> Iterator[Callable[[], Any]]:
    if arguments.save:
        yield lambda: result.save(arguments.save)
    if arguments.curve:
        yield lambda: write_curve(arguments.curve, result, level)
    if arguments.plot:
        scales = {"xscale": arguments.xscale, "yscale": arguments.yscale}
        yield lambda: result.plot(arguments.plot, level=level, **scales)


def _notices(result: FitResult, request: Request) -> Iterator[str]:
    table = request.table
    yield from (*table.notices, *request.notices)
    if not request.used.all():
        rows, where = counted_rows(table.lines[~request.used].tolist())
        yield table.place.says(f"{rows} left out for an empty cell ({where})")
    for name in result.names:
        if name in table.layout.headings:
            yield f"{name!r} is a parameter, so the column of that name is not its value"


def _reworded(message: object, request: Request) -> str:
    """Return a message of `fit` as one line, in the terms of the command and its file."""
    lines, text = request.table.lines, " ".join(str(message).split("\n"))

    def line_of(point: re.Match[str]) -> str:
        row = int(point[1])
        return f"line {lines[row]}" if row < len(lines) else point[0]

    for argument, option in _AS_OPTIONS.items():
        text = re.sub(argument, option, text)
    return re.sub(r"(?<=at )point ([0-9]{1,9})\b", line_of, text)
