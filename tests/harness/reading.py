"""Find a figure in a report, by following a path of named anchors."""

import re
from collections.abc import Mapping

NUMBER = re.compile(r"(?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd](?:[-+ ] *)?\d+)?")


class NotFound(LookupError):
    """The report has nothing at the end of a path."""


def to_float(text: str) -> float:
    """Read a number as Fortran or the EL X8 prints it: ``0.54251D 07``, ``+.99980e- 0``."""
    return float(text.replace(" ", "").replace(",", "").upper().replace("D", "E"))


def last_place(text: str) -> float:
    """Return the value of one unit in the last printed digit."""
    mantissa, _, exponent = text.replace(" ", "").upper().replace("D", "E").partition("E")
    return 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))


def read(report: str, path: str, anchors: Mapping[str, str]) -> str:
    """Return the text that `path`, such as ``iteration:3 values #2``, leads to."""
    found, cursor = "", 0
    for step in path.split():
        if step.startswith("#"):
            name, which, pattern = "number", step[1:], NUMBER
        else:
            name, _, which = step.partition(":")
            pattern = re.compile(anchors[name], re.MULTILINE)
        matches = list(pattern.finditer(report, cursor))
        if which == "count":
            return str(len(matches))
        if which == "all":
            return ", ".join(map(_captured, matches))
        position = int(which or 1)
        if not 0 < abs(position) <= len(matches):
            raise NotFound(f"no {name} number {position}")
        match = matches[position - (position > 0)]
        found, cursor = _captured(match), match.end()
    return found


def _captured(match: re.Match[str]) -> str:
    return " ".join(match[match.lastindex or 0].split())
