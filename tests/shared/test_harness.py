import json
import shutil

import pytest

from tests.harness.__main__ import AGREEMENT, REFERENCES, main
from tests.harness.judging import Verdict, judge_run

PAPER = {"anchors": {"step": r"STEP (\d+)", "sum": "SUM ="}, "causes": {"noise": "Rounding."}}
REPORT = "STEP 1\n SUM = 0.54251D 07 2.0\nSTEP 2\n SUM = +.99980e- 1 4.0\n"
NOISE = {"cause": "noise"}


@pytest.mark.parametrize(
    ("find", "printed", "allowance", "verdict"),
    [
        ("step sum #1", "5.425E6", {}, Verdict.AGREES),
        ("step:-1 sum #1", "0.09998", {}, Verdict.AGREES),
        ("step:all", "1, 2", {}, Verdict.AGREES),
        ("step:count", "3", {}, Verdict.DISAGREES),
        ("step:3 #1", "1", {}, Verdict.DISAGREES),
        ("sum:2 #1", "0.099981", {}, Verdict.DISAGREES),
        ("sum:2 #1", "0.099981", {"within": NOISE | {"units": 1}}, Verdict.WITHIN),
        ("sum:2 #1", "0.099982", {"within": NOISE | {"units": 1}}, Verdict.DISAGREES),
        ("sum #2", "7", {"differs": NOISE | {"holds": [{"between": [1, 3]}]}}, Verdict.KNOWN),
        ("sum #2", "7", {"differs": NOISE | {"holds": [{"equals": "3"}]}}, Verdict.DISAGREES),
        ("sum #2", "7", {"differs": NOISE | {"holds": []}}, Verdict.DISAGREES),
    ],
)
def test_each_figure_falls_into_one_class(find, printed, allowance, verdict):
    figure = {"name": "figure", "printed": printed, "find": find} | allowance
    (judgement,) = judge_run({"figures": [figure]}, PAPER, REPORT)
    assert judgement.verdict is verdict


@pytest.mark.parametrize("program", ["chloe", "nonlin", "odeparest", "odrpack95"])
def test_one_altered_digit_turns_the_verdict(program, tmp_path, capsys):
    shutil.copytree(REFERENCES / program, tmp_path / program)
    path = min(set((tmp_path / program).glob("*.json")) - {tmp_path / program / "paper.json"})
    arguments = [f"{program}/{path.stem}", "--references", str(tmp_path)]
    assert main(arguments) == 0
    assert capsys.readouterr().out.splitlines()[-1] == AGREEMENT

    reference = json.loads(path.read_text(encoding="utf-8"))
    figure = next(
        figure
        for figure in reference["figures"]
        if figure["printed"][-1].isdigit() and not figure.keys() & {"within", "differs"}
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
