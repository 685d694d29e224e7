"""Make the published runs, and hold each beside its reference file."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from importlib import import_module
from pathlib import Path

from legacyfit._published import PublishedRun
from tests.harness.judging import Entry, Judgement, Outcome, Run
from tests.harness.reading import NUMBER

REFERENCES = Path(__file__).parents[2] / "reference_outputs"
MATCHING = (Outcome.AGREES, Outcome.WITHIN)


class JudgedRun(Run):
    """A run that has been made. Its `key` is such as ``nonlin/bard_table``."""

    def __init__(self, key: str, published: PublishedRun, reference: Entry, paper: Entry) -> None:
        super().__init__(reference, paper, published())
        self.key = key
        self.title = published.title
        self.unstated = published.unstated
        self.source: str = reference["source"]
        self.authority: str = reference.get("authority", paper["authority"])
        self._reference = reference

    @cached_property
    def judged(self) -> list[Judgement]:
        return list(self.judgements())

    @property
    def columns(self) -> list[str]:
        """The headings of the table of main results, from that of its labels on."""
        return self._reference.get("table", [[]])[0]

    @property
    def rows(self) -> list[tuple[str, list[Judgement]]]:
        """The label and the figures of each row of that table."""
        rows = self._reference.get("table", [])[1:]
        return [(label, list(map(self._cell, names))) for label, *names in rows]

    @property
    def listed(self) -> list[Judgement]:
        """The main results that stand in no table."""
        return list(map(self._cell, self._reference.get("listed", [])))

    def _cell(self, entry: str) -> Judgement:
        """A figure by its name. ``line 48 #1`` is the first number of a figure that is a line."""
        name, _, position = entry.partition(" #")
        by_name = {item.name: item for item in self.judged}
        if entry in by_name:
            item = by_name[entry]
            if item.outcome not in MATCHING:
                return item
            return replace(item, ours=written_like(item.printed, item.ours))
        item = by_name[name]
        if item.outcome is not Outcome.AGREES:
            return item
        index = int(position) - 1
        printed = NUMBER.findall(item.printed)[index]
        return replace(item, printed=printed, ours=NUMBER.findall(item.ours)[index])


@dataclass(frozen=True)
class Paper:
    """The runs of one folder of reference files, in the paper's order."""

    name: str
    citation: str
    source: str
    runs: list[JudgedRun]

    @property
    def judged(self) -> list[Judgement]:
        return [item for run in self.runs for item in run.judged]


def read_papers(folder: Path, chosen: str = "") -> Iterator[Paper]:
    """Make the runs: all of them, or those of one folder, or the one with that key."""
    papers = {index.parent: _load(index) for index in folder.glob("*/paper.json")}
    for place, paper in sorted(papers.items(), key=lambda item: item[1]["position"]):
        module = import_module(paper["runs"])
        runs = []
        for name, published in module.RUNS.items():
            key = f"{place.name}/{name}"
            if chosen in ("", place.name, key):
                runs.append(JudgedRun(key, published, _load(place / f"{name}.json"), paper))
        if runs:
            yield Paper(place.name, module.PAPER, paper["source"], runs)


def choices(folder: Path) -> list[str]:
    """What `read_papers` can be asked for."""
    files = sorted(folder.glob("*/*.json"))
    return [f"{path.parent.name}/{path.stem}".removesuffix("/paper") for path in files]


def outcomes(judged: Iterable[Judgement]) -> Counter[Outcome]:
    return Counter(item.outcome for item in judged)


def tally(judged: list[Judgement]) -> str:
    """How many figures agree, to the last digit or within their tolerance."""
    return f"{sum(item.outcome in MATCHING for item in judged)} of {len(judged)} match"


def _load(path: Path) -> Entry:
    return json.loads(path.read_text(encoding="utf-8"))


def written_like(printed: str, ours: str) -> str:
    """Round our figure to the decimals of the printed one, and drop the blanks in an exponent."""
    if not NUMBER.fullmatch(ours):
        return ours
    if decimals := re.fullmatch(r"-?\d+\.(\d+)", printed):
        return f"{Decimal(ours):.{len(decimals[1])}f}"
    return ours.replace(" ", "")
