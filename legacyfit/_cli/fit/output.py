"""Run the fit, and print and draw its result."""

import json
import os
import re
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import Any

from legacyfit._cli.command import DONE, NOT_CONVERGED
from legacyfit._cli.fit import values
from legacyfit._cli.fit.request import Request
from legacyfit._errors import InputError
from legacyfit._result import FitResult
from legacyfit._table.cells import counted_rows


def fit_and_print(
    fit: Callable[..., FitResult], request: Request, arguments: Namespace, **own: Any
) -> int:
    """Return the exit status. `own` holds the arguments that only this port's `fit` takes."""
    level = values.number("--level", arguments.level)
    if not 0.0 < level < 1.0:
        raise InputError(f"--level must lie between 0 and 1, such as 0.95, not {level:g}")
    if arguments.plot and os.path.realpath(arguments.plot) == os.path.realpath(arguments.table):
        raise InputError(f"--plot: {arguments.plot} is the table")
    try:
        result = fit(**request.keywords, **own)
    except InputError as error:
        raise InputError(_in_terms_of_the_file(str(error), request)) from None

    left_out = request.table.lines[~request.used].tolist()
    notices = [*request.table.notices, *request.notices, *_left_out_notice(left_out, request)]
    for name in result.names:
        if name in request.table.layout.headings:
            notices.append(f"{name!r} is a parameter, so the column of that name is not its value")
    if arguments.json:
        print(json.dumps(result.to_dict(level) | {"rows_left_out": len(left_out)}, allow_nan=False))
        notices += [] if result.converged else [result.message]
    else:
        print(result.summary(level))
    sys.stdout.flush()
    for notice in notices:
        print(f"{result.method}: {notice}", file=sys.stderr)
    if arguments.plot:
        result.plot(arguments.plot)
    return DONE if result.converged else NOT_CONVERGED


def _left_out_notice(lines: Sequence[int], request: Request) -> list[str]:
    if not lines:
        return []
    rows, where = counted_rows(lines)
    return [request.table.place.says(f"{rows} left out for an empty cell ({where})")]


def _in_terms_of_the_file(message: str, request: Request) -> str:
    """`fit` speaks of points and functions; the user of a command knows lines and commands."""
    lines = request.table.lines

    def line_of(point: re.Match[str]) -> str:
        row = int(point[1])
        return f"line {lines[row]}" if row < len(lines) else point[0]

    message = re.sub(r"(?<=at )point ([0-9]{1,9})\b", line_of, message)
    return request.table.place.says(message.replace("_py.fit", " fit"))
