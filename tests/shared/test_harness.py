import json
import math
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from fractions import Fraction

import pytest

from tests.harness.__main__ import main
from tests.harness.judging import Outcome, Run
from tests.harness.papers import REFERENCES, read_papers
from tests.harness.reading import NUMBER, last_place, to_float
from tests.harness.terminal import AGREEMENT

PAPER = {"anchors": {"step": r"STEP (\d+)", "sum": "SUM ="}, "causes": {"noise": "Rounding."}}
REPORT = "STEP 1\n SUM = 0.54251D 07 2.0\nSTEP 2\n SUM = +.99980e- 1 4.0\n"
NOISE = {"cause": "noise"}


def differs(*conditions):
    return {"differs": NOISE | {"holds": list(conditions)}}


@pytest.mark.parametrize(
    ("find", "printed", "allowance", "outcome"),
    [
        ("step sum #1", "5.425E6", {}, Outcome.AGREES),
        ("step:-1 sum #1", "0.09998", {}, Outcome.AGREES),
        ("step:all", "1, 2", {}, Outcome.AGREES),
        ("step:count", "3", {}, Outcome.DISAGREES),
        ("step:3 #1", "1", {}, Outcome.DISAGREES),
        ("sum:2 #1", "0.099981", {}, Outcome.DISAGREES),
        ("sum:2 #1", "0.099981", {"within": NOISE | {"units": 1}}, Outcome.WITHIN),
        ("sum:2 #1", "0.099982", {"within": NOISE | {"units": 1}}, Outcome.DISAGREES),
        ("sum #2", "3", differs({"between": [1, 3]}), Outcome.KNOWN),
        ("sum #2", "7", differs({"between": [1, 3]}), Outcome.DISAGREES),
        ("sum #2", "7", differs({"between": [3, 7]}), Outcome.DISAGREES),
        ("sum #2", "4", differs({"find": "sum:2 #2"}), Outcome.KNOWN),
        ("sum #2", "4", differs({"find": "sum:2 #2", "between": [1, 9]}), Outcome.DISAGREES),
        ("sum #2", "1.5", differs({"plus": "half"}), Outcome.KNOWN),
        ("sum #2", "1.5", differs({"times": "half"}), Outcome.DISAGREES),
        ("sum #2", "7", differs(), Outcome.DISAGREES),
        ("sum #2", "7.0", {"recorded": NOISE | {"replace": ["7", "2"]}}, Outcome.RECORDED),
        ("sum #2", "7.0", {"reading": NOISE | {"replace": ["7", "2"]}}, Outcome.CHOSEN),
        ("sum #2", "7.1", {"reading": NOISE | {"replace": ["7", "2"]}}, Outcome.DISAGREES),
        ("sum #2", "2.0", {"reading": NOISE | {"replace": ["7", "2"]}}, Outcome.DISAGREES),
    ],
)
def test_each_figure_falls_into_one_class(find, printed, allowance, outcome):
    figure = {"name": "figure", "printed": printed, "find": find} | allowance
    run = Run({"figures": [{"name": "half", "printed": "0.5"}]}, PAPER, REPORT)
    assert run.judge(figure).outcome is outcome


@pytest.fixture(scope="module")
def runs():
    return {run.key: run for paper in read_papers(REFERENCES) for run in paper.runs}


def alterations(figure):
    """Yield wrong values: two units off in the last place, or 5% if the figure has a tolerance."""
    printed = figure["printed"]
    if not NUMBER.fullmatch(printed.replace(",", "")):
        yield {"YES": "NO", "NO": "YES"}.get(printed, f"{printed}1")
        return
    value, unit = to_float(printed), last_place(printed)
    step = max(2 * unit, 4 * math.ulp(value))
    if figure.keys() & {"within", "differs", "reading"}:
        near_zero = 10 * figure.get("within", {}).get("absolute", 0)
        step = max(4 * unit, abs(value) / 20, near_zero)
    if figure["name"].endswith("iterations") and "differs" in figure:  # rounding decides them
        yield from (str(round(value * factor)) for factor in (0.3, 3))
    else:
        exponent = round(math.log10(unit))
        units = (
            round(Fraction(value + change) / Fraction(10) ** exponent) for change in (-step, step)
        )
        yield from (f"{count}e{exponent}" for count in units)


def test_every_figure_fails_when_it_is_altered(runs):
    unnoticed = [
        (title, figure["name"], altered)
        for title, run in runs.items()
        for figure in run.figures
        for altered in alterations(figure)
        if run.judge(figure | {"printed": altered}).outcome is not Outcome.DISAGREES
    ]
    assert unnoticed == []


def test_the_readme_has_the_totals(runs):
    """Whether a last digit agrees may depend on the C library, so not every total is checked."""
    counts = Counter(item.outcome for run in runs.values() for item in run.judgements())
    readme = (REFERENCES.parent / "README.md").read_text(encoding="utf-8")
    row = " ".join(
        re.search(r"It prints what the papers print.*?\n-", readme, re.DOTALL)[0].split()
    )
    assert counts[Outcome.DISAGREES] == 0
    assert f"{counts.total():,} figures" in row
    assert f"{counts[Outcome.CHOSEN]} whose doubtful reading" in row


@pytest.mark.parametrize("program", ["chloe", "nonlin", "odeparest", "odrpack95"])
def test_one_altered_digit_fails_the_harness(program, tmp_path, capsys):
    shutil.copytree(REFERENCES / program, tmp_path / program)
    path = min(set((tmp_path / program).glob("*.json")) - {tmp_path / program / "paper.json"})
    arguments = [f"{program}/{path.stem}", "--references", str(tmp_path)]
    assert main(arguments) == 0
    assert capsys.readouterr().out.splitlines()[-1] == AGREEMENT

    reference = json.loads(path.read_text(encoding="utf-8"))
    figure = next(
        figure
        for figure in reference["figures"]
        if figure["printed"][-1].isdigit()
        and not figure.keys() & {"within", "differs", "recorded", "reading"}
    )
    figure["printed"] = figure["printed"][:-1] + str((int(figure["printed"][-1]) + 1) % 10)
    path.write_text(json.dumps(reference))
    assert main(arguments) == 1
    shown = capsys.readouterr().out
    assert f"{figure['name']}: expected {figure['printed']}" in shown
    assert AGREEMENT not in shown


def test_finding_no_run_is_a_failure(tmp_path, capsys):
    assert main(["--references", str(tmp_path)]) == 1
    assert AGREEMENT not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("mode", "otherwise", "is_compiled"),
    [("compiled", "interpreted", True), ("interpreted", "compiled", False)],
)
def test_the_runs_are_made_in_the_mode_that_is_asked_for(mode, otherwise, is_compiled):
    """Only compiled code imports Numba."""
    code = (
        "import sys; from tests.harness.__main__ import main;"
        f"main(['nonlin/bard_table', '--mode', '{mode}']); print('numba' in sys.modules)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=REFERENCES.parent,
        env=os.environ | {"LEGACYFIT_MODE": otherwise},
        text=True,
    )
    assert printed.splitlines()[-2:] == [AGREEMENT, str(is_compiled)]


@pytest.mark.parametrize("towards", [0, math.inf])
def test_bards_table_does_not_depend_on_the_last_bit_of_the_c_librarys_exp(towards, monkeypatch):
    """With Microsoft's, the first estimate of Gauss-Newton would be 813.87104, not 813.87105."""
    (plain,) = read_papers(REFERENCES, "nonlin/bard_table")
    exp = math.exp
    monkeypatch.setattr(math, "exp", lambda x: math.nextafter(exp(x), towards))
    (moved,) = read_papers(REFERENCES, "nonlin/bard_table")
    assert moved.judged == plain.judged
