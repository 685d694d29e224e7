"""Put each figure of a reference file into one class."""

import functools
import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

from tests.harness.reading import NUMBER, NotFound, find, last_place, to_float

Entry = dict[str, Any]

_SLACK = 1 + 1e-9  # decimal figures are not exact in binary
_ROUNDING = {"units": 0.5}
_TOLERANCES = {
    "units": "{:g} in the last place",
    "relative": "{:g} of its size",
    "absolute": "{:g}",
}
_COMBINATIONS = {"plus": operator.add, "times": operator.mul}


class Outcome(Enum):
    AGREES = "agrees"
    WITHIN = "within tolerance"
    KNOWN = "known difference"
    RECORDED = "only recorded"
    CHOSEN = "reading chosen"
    DISAGREES = "DISAGREES"


# The outcomes in which the printed figure itself bears ours out.
EVIDENCE = (Outcome.AGREES, Outcome.WITHIN, Outcome.KNOWN)

_ALLOWANCES = {
    "within": Outcome.WITHIN,
    "differs": Outcome.KNOWN,
    "recorded": Outcome.RECORDED,
    "reading": Outcome.CHOSEN,
}


@dataclass(frozen=True)
class Judgement:
    name: str
    printed: str
    ours: str
    outcome: Outcome
    spans: tuple[tuple[int, int], ...] = ()  # where ours stands in the report
    note: str = ""  # on a damaged reading
    allowed: str = ""  # the tolerance or the range, in words
    cause: str = ""  # a sentence
    evidence: str = ""  # for that cause


class Run:
    """One run's reference file, with the `paper.json` beside it, and our report of that run."""

    def __init__(self, reference: Entry, paper: Entry, report: str) -> None:
        self.figures: list[Entry] = reference["figures"]
        self.report = report
        self._paper = paper
        self._printed = {figure["name"]: figure["printed"] for figure in self.figures}
        self._find = functools.cache(lambda path: find(report, path, paper["anchors"]))

    def judgements(self) -> Iterator[Judgement]:
        return map(self.judge, self.figures)

    def judge(self, figure: Entry) -> Judgement:
        try:
            return self._judge(figure)
        except NotFound as error:
            return Judgement(figure["name"], figure["printed"], f"({error})", Outcome.DISAGREES)

    def _judge(self, figure: Entry) -> Judgement:
        printed = figure["printed"]
        ours, spans = self._find(figure["find"])
        note = figure.get("note", "")
        failure = Judgement(figure["name"], printed, ours, Outcome.DISAGREES, spans, note)
        key = next((key for key in _ALLOWANCES if key in figure), "")
        allowance = figure.get(key, {})
        old, new = allowance.get("replace", (printed, printed))
        if printed.count(old) != 1:
            return replace(failure, note=f"the figure has no single {old!r}")
        if _close(printed, ours, _ROUNDING):
            return replace(failure, outcome=Outcome.AGREES)
        if not key:
            return failure
        conditions = allowance.get("holds", [])
        if key == "differs":
            is_tied = any(map(_involves_the_figure, conditions))
        else:
            tolerance = allowance if key == "within" else _ROUNDING | allowance
            is_tied = _close(printed.replace(old, new), ours, tolerance)
        failure = replace(failure, allowed=_describe(allowance))
        if not (is_tied and all(self._holds(condition, figure) for condition in conditions)):
            return failure
        return replace(
            failure,
            outcome=_ALLOWANCES[key],
            cause=self._paper["causes"][allowance["cause"]],
            evidence=self._paper.get("evidence", {}).get(allowance["cause"], ""),
        )

    def _holds(self, condition: Entry, figure: Entry) -> bool:
        printed = figure["printed"]
        ours = self._find(condition.get("find", figure["find"])).text
        if "between" in condition:
            low, high = condition["between"]
            texts = [ours, printed] if _involves_the_figure(condition) else [ours]
            return all(NUMBER.fullmatch(text) and low <= to_float(text) <= high for text in texts)
        for key, combine in _COMBINATIONS.items():
            if key in condition and NUMBER.fullmatch(printed):
                value = combine(to_float(printed), to_float(self._printed[condition[key]]))
                printed = f"{value:.{round(-math.log10(last_place(printed)))}f}"
        return _close(printed, ours, {"units": 0.5 * ("relative" not in condition)} | condition)


def _involves_the_figure(condition: Entry) -> bool:
    """Whether a condition can fail on the printed value. A range for another number cannot."""
    return not ("between" in condition and "find" in condition)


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


def _describe(allowance: Entry) -> str:
    """Say what is allowed. Conditions on other numbers are told in the cause's evidence."""
    parts = [words.format(allowance[key]) for key, words in _TOLERANCES.items() if key in allowance]
    for condition in allowance.get("holds", []):
        if "between" in condition and _involves_the_figure(condition):
            parts.append("{} to {}".format(*condition["between"]))
    return " plus ".join(parts)
