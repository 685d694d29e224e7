"""A call of `fit` as the options describe it, and the arguments that need no table."""

import re
from argparse import Namespace
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from legacyfit._cli.fit import values
from legacyfit._errors import InputError, Message
from legacyfit._table.place import Place

_POINT = re.compile(r"(?<=\bat )point ([0-9]{1,9})\b")


@dataclass
class Request:
    """The arguments for `fit`, and what the command knows of where they come from.

    Attributes:
        place: The file, as messages name it.
        files: The paths of all that was read.
        lines: The line in the file of each row of the data, where that is known.
        rows_left_out: How many of those rows lack a cell that the fit needs.
        notices: What was passed over in reading.
        titles: What the output calls each of the fit's columns.
        axes: The names of the variable and the (first) response, for ``--invert``.
        headings: All those of the table.
        each: With ``--each``, every row's label, or "".
    """

    keywords: dict[str, Any]
    place: Place
    files: list[str]
    lines: NDArray[Any] = field(default_factory=lambda: np.empty(0, int))
    rows_left_out: int = 0
    notices: list[str] = field(default_factory=list)
    titles: dict[str, str] = field(default_factory=dict)
    axes: tuple[str, str] = "x", "y"
    headings: list[str] = field(default_factory=list)
    each: NDArray[Any] | None = None

    @property
    def groups(self) -> list[str]:
        """The labels of a global fit."""
        labels = dict.fromkeys(self.keywords.get("group", ()))
        return [label for label in labels if label is not None]

    @property
    def curves_differ(self) -> bool:
        """Whether the groups have their own parameters, conditions, or values of a column."""
        keywords = self.keywords
        has_own = keywords["local"] or keywords.get("conditions") or len(keywords.get("x", ())) > 1
        return bool(has_own and self.groups)

    def told(self, message: object) -> str:
        """Return a message of `fit` as one line, with options as flags and points as lines."""
        text = Message(message).for_command().replace("\n", " ")
        return _POINT.sub(self._line_of, text)

    def _line_of(self, point: re.Match[str]) -> str:
        row = int(point[1])
        if row < len(self.lines):
            return f"line {self.lines[row]}"
        return point[0]


def common_keywords(arguments: Namespace) -> dict[str, Any]:
    """Return what every `fit` takes. An option that is not given keeps the default of `fit`."""
    if arguments.local and not arguments.group:
        raise InputError("--local needs --group, the column that labels each row's data set")
    given: dict[str, Any] = {
        "start": values.start(arguments.start),
        "fixed": values.names(arguments.fixed),
        "bounds": values.bounds(arguments.bounds),
        "priors": values.priors(arguments.prior),
        "local": values.names(arguments.local),
    }
    if arguments.starts is not None:
        given["starts"] = values.count("--starts", arguments.starts, "; did you mean --start?")
    if arguments.absolute_sigma:
        given["absolute_sigma"] = True
    if arguments.loss is not None:
        given["loss"] = arguments.loss
    if arguments.loss_scale is not None:
        given["loss_scale"] = values.number("--loss-scale", arguments.loss_scale)
    return given


def parameter_names(keywords: dict[str, Any]) -> set[str]:
    """Return the names in --start, which may give a group's own value as a[label]."""
    start = keywords["start"]
    return {*start, *(name.partition("[")[0] for name in start)}
