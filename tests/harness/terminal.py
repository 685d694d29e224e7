"""The harness's reports as text. They are ASCII, which every console's code page can show."""

import textwrap
from collections.abc import Iterator

from tests.harness.judging import EVIDENCE, Judgement, Outcome
from tests.harness.papers import MATCHING, JudgedRun, Paper, outcomes, tally

AGREEMENT = "ALL TESTS AGREE WITH EXPECTED RESULTS"
WIDTH = 100
_MARKS = {Outcome.AGREES: "", Outcome.WITHIN: "~", Outcome.DISAGREES: "!"}
_LEGEND = (
    "Ours are rounded as the paper's are. ~ marks a match within a tolerance, and * a difference "
    "whose cause ends that paper's part. Where a paper prints no figures, ours are held to "
    "test.out of the ODRPACK95 distribution, or to a run of CHLOE's restored listing."
)


def summary(papers: list[Paper]) -> Iterator[str]:
    """Each run's main results beside the printed ones."""
    yield from _wrapped(_LEGEND)
    for paper in papers:
        shown = [run for run in paper.runs if run.rows or run.listed]
        if not shown:
            continue
        yield ""
        yield paper.citation
        causes = {}
        told = {""}
        for run in shown:
            yield _heading(run)
            yield from _table(run)
            yield from _listed(run)
            if run.unstated not in told:
                told.add(run.unstated)
                yield from _wrapped(run.unstated, "  Unstated: ")
            main = [item for _, row in run.rows for item in row] + run.listed
            causes |= {item.cause: None for item in main if item.outcome not in MATCHING}
        for cause in filter(None, causes):
            yield from _wrapped(cause, "* ")


def in_full(papers: list[Paper]) -> Iterator[str]:
    """Each run's printout, then every figure beside the printed one."""
    for paper in papers:
        yield paper.citation
        yield from _wrapped(paper.source)
        for run in paper.runs:
            yield ""
            yield _heading(run)
            yield from _wrapped(run.source)
            if run.unstated:
                yield from _wrapped(run.unstated, "Not stated in the paper: ")
            yield ""
            yield run.report
            yield from _figures(run)
        yield ""


def totals(papers: list[Paper]) -> Iterator[str]:
    """A table of the outcomes, and how many of the figures are evidence."""
    groups = {paper.name: paper.judged for paper in papers}
    everything = [item for judged in groups.values() for item in judged]
    headings = [kind.value.lower().split() for kind in Outcome]
    rows = [
        ["", "", *(" ".join(words[:-1]) for words in headings)],
        ["", "figures", *(words[-1] for words in headings)],
    ]
    for name, judged in (groups | {"total": everything}).items():
        counts = outcomes(judged)
        rows.append([name, str(len(judged)), *(str(counts[kind]) for kind in Outcome)])
    yield ""
    yield from _aligned(rows)
    evidence = sum(item.outcome in EVIDENCE for item in everything)
    yield f"The first three kinds are evidence: {evidence} figures."


def failures(papers: list[Paper]) -> Iterator[str]:
    if not papers:
        yield "DISAGREES: no published run was found"
    for run in (run for paper in papers for run in paper.runs):
        if not run.judged:
            yield f"DISAGREES: {run.key} has no figures"
        for item in run.judged:
            if item.outcome is Outcome.DISAGREES:
                figures = f"expected {item.printed}, ours {item.ours}"
                yield f"DISAGREES: {run.key}, {item.name}: {figures}"


def verdict(papers: list[Paper]) -> str:
    """The last line."""
    if count := len(list(failures(papers))):
        return f"{count} RESULT(S) DISAGREE WITH EXPECTED RESULTS"
    return AGREEMENT


def _heading(run: JudgedRun) -> str:
    ending = f" {run.key}, {tally(run.judged)}"
    return f"{run.title} ".ljust(WIDTH - len(ending), "-") + ending


def _marked(item: Judgement) -> str:
    return item.ours + _MARKS.get(item.outcome, "*")


def _table(run: JudgedRun) -> Iterator[str]:
    if not run.rows:
        return
    corner, *columns = run.columns
    rows = [[corner, "", *columns]]
    for label, items in run.rows:
        rows.append([label, run.authority, *(item.printed for item in items)])
        rows.append(["", "ours", *map(_marked, items)])
    yield from _aligned(rows)


def _listed(run: JudgedRun) -> Iterator[str]:
    line = ""
    for item in run.listed:
        entry = f"  {item.name}: {_marked(item)} ({run.authority} {item.printed})"
        if line and len(line + entry) > WIDTH:
            yield line
            line = ""
        line += entry
    if line:
        yield line


def _figures(run: JudgedRun) -> Iterator[str]:
    causes = list({item.cause: item for item in run.judged if item.cause}.values())
    numbers = {item.cause: number for number, item in enumerate(causes, 1)}
    rows = [["figure", run.authority, "ours", ""]]
    for item in run.judged:
        remark = item.outcome.value
        if item.cause:
            remark += f" [{numbers[item.cause]}]"
        rows.append([item.name, item.printed, item.ours, remark])
    table = list(_aligned(rows))
    if max(map(len, table)) <= WIDTH:
        yield from table
    else:
        yield from _one_under_another(rows)
    for number, item in enumerate(causes, 1):
        yield from _wrapped(f"{item.cause} {item.evidence}", f"[{number}] ")


def _one_under_another(rows: list[list[str]]) -> Iterator[str]:
    """Where some figures are whole lines, set the short ones side by side and those apart."""
    (_, authority, *_), *figures = rows
    short = [row for row in rows if len(row[1]) <= WIDTH // 5]
    aligned = iter(_aligned(short))
    yield next(aligned)
    for row in figures:
        name, printed, ours, remark = row
        if row in short:
            yield next(aligned)
        else:
            yield f"{name}: {remark}"
            yield from _wrapped(printed, f"  {authority:<9}")
            yield from _wrapped(ours, f"  {'ours':<9}")


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    """Columns start flush left, so that equal digits stand one under another."""
    marks = "".join(_MARKS.values()) + "*"
    widths = [max(len(cell.rstrip(marks)) for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(width + 2) for cell, width in zip(row, widths, strict=True))
        yield "".join(cells).rstrip()


def _wrapped(text: str, label: str = "") -> list[str]:
    return textwrap.wrap(text, WIDTH, initial_indent=label, subsequent_indent=" " * len(label))
