"""How much of the nine printouts is reproduced. The harness judges each figure by itself."""

import functools
import json

import pytest

from odeparest_py.__main__ import main
from odeparest_py._paper import RUNS
from tests.harness.papers import REFERENCES
from tests.harness.reading import last_place, read, to_float


def load(name):
    return json.loads((REFERENCES / "odeparest" / f"{name}.json").read_text(encoding="utf-8"))


def kind_of(figure):
    if figure["find"].endswith("block:all"):
        return "order"
    if "counts" in figure["find"]:
        return "count"
    thirteen_digits = figure["find"].endswith("factor") and len(figure["printed"]) > 13
    remainder = figure.get("within", {}).get("cause") == "bound"
    return "other" if thirteen_digits or remainder or figure.get("scan") == "doubtful" else "figure"


@functools.cache
def printed_and_ours(kind):
    anchors, pairs = load("paper")["anchors"], []
    for name, run in RUNS.items():
        report = run()
        figures = (figure for figure in load(name)["figures"] if kind_of(figure) == kind)
        pairs += [(figure["printed"], read(report, figure["find"], anchors)) for figure in figures]
    return pairs


def test_all_nine_runs_have_the_same_blocks_in_the_same_order():
    printed, ours = zip(*printed_and_ours("order"), strict=True)
    assert (ours, len(ours)) == (printed, 9)


def test_all_evaluation_counts_agree_but_one_that_is_doubtful_in_the_scan():
    pairs = printed_and_ours("count")
    assert len(pairs) == 228
    assert [(printed, ours) for printed, ours in pairs if printed != ours] == [("153", "155")]


def test_at_least_1600_figures_agree_to_one_unit():
    pairs = printed_and_ours("figure")
    units = [abs(to_float(ours) - to_float(text)) / last_place(text) for text, ours in pairs]
    assert len(units) == 1672
    assert sum(round(difference, 6) <= 1 for difference in units) >= 1600


@pytest.mark.parametrize(
    ("run", "line"),
    [
        ("escep1", "THE EQUATION WAS FOUND TO BE STIFF AT X =       +.11572e-  0"),
        ("exponentials", "THE PROGRAM TRIES TO FIT THE SUM OF EXPONENTIALS"),
    ],
)
def test_the_command_prints_a_run(run, line, capsys):
    assert main(["reproduce", run]) == 0
    assert line in capsys.readouterr().out.splitlines()
