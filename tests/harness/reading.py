"""Find a figure in a report, by following a path of named anchors."""

import re
from collections.abc import Mapping
from typing import NamedTuple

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


class Found(NamedTuple):
    """A figure of a report, and where it stands. A count stands nowhere."""

    text: str
    spans: tuple[tuple[int, int], ...] = ()


def read(report: str, path: str, anchors: Mapping[str, str]) -> str:
    """Return the text that `path`, such as ``iteration:3 values #2``, leads to."""
    return find(report, path, anchors).text


def find(report: str, path: str, anchors: Mapping[str, str]) -> Found:
    """Follow `path` through the report."""
    found = Found("")
    cursor = 0
    for step in path.split():
        if step.startswith("#"):
            name, which, pattern = "number", step[1:], NUMBER
        else:
            name, _, which = step.partition(":")
            pattern = re.compile(anchors[name], re.MULTILINE)
        matches = list(pattern.finditer(report, cursor))
        if which == "count":
            return Found(str(len(matches)))
        if which == "all":
            return _captured(matches)
        position = int(which or 1)
        if not 0 < abs(position) <= len(matches):
            raise NotFound(f"no {name} number {position}")
        match = matches[position - (position > 0)]
        found = _captured([match])
        cursor = match.end()
    return found


def _captured(matches: list[re.Match[str]]) -> Found:
    texts = (" ".join(match[match.lastindex or 0].split()) for match in matches)
    return Found(", ".join(texts), tuple(match.span(match.lastindex or 0) for match in matches))
