"""Put each figure of a reference file into one class."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Any

from tests.harness.reading import NUMBER, NotFound, last_place, read, to_float

Entry = dict[str, Any]
Reader = Callable[[str], str]

_SLACK = 1 + 1e-9  # decimal figures are not exact in binary


class Verdict(Enum):
    AGREES = "agrees"
    WITHIN = "within tolerance"
    KNOWN = "known difference"
    DISAGREES = "DISAGREES"


@dataclass(frozen=True)
class Judgement:
    name: str
    printed: str
    ours: str
    verdict: Verdict
    terms: str = ""  # the tolerance, or what must still hold
    cause: str = ""


def judge_run(reference: Entry, paper: Entry, report: str) -> Iterator[Judgement]:
    """Judge every figure of one published run against our report of it."""

    def reader(path: str) -> str:
        return read(report, path, paper["anchors"])

    for figure in reference["figures"]:
        try:
            yield _judge(figure, reader, paper["causes"])
        except NotFound as error:
            yield Judgement(figure["name"], figure["printed"], f"({error})", Verdict.DISAGREES)


def _judge(figure: Entry, reader: Reader, causes: dict[str, str]) -> Judgement:
    printed, ours = figure["printed"], reader(figure["find"])
    pair = figure["name"], printed, ours
    if _close(printed, ours, {"units": 0.5}):
        return Judgement(*pair, Verdict.AGREES)
    within, differs = figure.get("within"), figure.get("differs")
    if within and _close(printed, ours, within):
        return Judgement(*pair, Verdict.WITHIN, _describe(within), causes[within["cause"]])
    if differs and differs["holds"]:
        holds = all(_holds(condition, ours, reader) for condition in differs["holds"])
        verdict = Verdict.KNOWN if holds else Verdict.DISAGREES
        terms = "; ".join(map(_describe, differs["holds"]))
        return Judgement(*pair, verdict, terms, causes[differs["cause"]])
    return Judgement(*pair, Verdict.DISAGREES, _describe(within or {}))


def _close(expected: str, ours: str, tolerance: Entry) -> bool:
    """Numbers agree within the tolerance; words agree but for case and spacing."""
    if not (NUMBER.fullmatch(expected.replace(",", "")) and NUMBER.fullmatch(ours)):
        return "".join(expected.split()).lower() == "".join(ours.split()).lower()
    allowed = (
        tolerance.get("units", 0) * last_place(expected)
        + tolerance.get("relative", 0) * abs(to_float(expected))
        + tolerance.get("absolute", 0)
    )
    return abs(to_float(ours) - to_float(expected)) <= allowed * _SLACK


def _holds(condition: Entry, ours: str, reader: Reader) -> bool:
    if "find" in condition:
        ours = reader(condition["find"])
    for key, combine in (("sum", math.fsum), ("product", math.prod)):
        if key in condition:
            ours = repr(combine(to_float(reader(path)) for path in condition[key]))
    if "between" in condition:
        low, high = condition["between"]
        return bool(NUMBER.fullmatch(ours)) and low <= to_float(ours) <= high
    return _close(condition["equals"], ours, {"units": 0.5} | condition)


def _describe(terms: Entry) -> str:
    return ", ".join(f"{key} {value}" for key, value in terms.items() if key != "cause")
