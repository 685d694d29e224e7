"""``reproduce.html``: one file, which fetches nothing and runs no script."""

import base64
from collections.abc import Iterator
from pathlib import Path

import jinja2

from legacyfit import __version__
from tests.harness import plots, terminal
from tests.harness.judging import Judgement, Outcome
from tests.harness.papers import JudgedRun, Paper, outcomes, tally


def render(papers: list[Paper]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(
        papers=papers,
        version=__version__,
        verdict=terminal.verdict(papers),
        failures=list(terminal.failures(papers)),
        Outcome=Outcome,
        outcomes=outcomes,
        tally=tally,
        picture=_picture,
        pieces=pieces,
        anchor=_anchor,
    )


def pieces(run: JudgedRun) -> Iterator[tuple[str, Judgement | None]]:
    """Cut the printout into its checked figures, each with its judgement, and the text between."""
    marks = sorted(((span, item) for item in run.judged for span in item.spans), key=_position)
    cursor = 0
    for (start, end), item in marks:
        if start < cursor:  # another figure has checked the same text
            continue
        yield run.report[cursor:start], None
        yield run.report[start:end], item
        cursor = end
    yield run.report[cursor:], None


def _position(mark: tuple[tuple[int, int], Judgement]) -> tuple[int, bool]:
    """Of two figures in one place, the one that differs is shown."""
    (start, _), item = mark
    return start, item.outcome is Outcome.AGREES


def _anchor(run: JudgedRun, item: Judgement) -> str:
    """The name of a figure's place in the printout, if it has just one."""
    if len(item.spans) != 1:
        return run.key
    return f"{run.key}/{item.spans[0][0]}"


def _picture(run: JudgedRun) -> str:
    if svg := plots.draw(run.key):
        return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    return ""
