"""Hemker's jobs, in every spelling, give the paper's printouts."""

import contextlib
import functools
import io
import json
import re

import pytest

from odeparest_py.__main__ import main
from odeparest_py._paper import RUNS
from odeparest_py._paper.problems import PROBLEMS
from tests.harness.judging import Outcome, Run
from tests.harness.papers import REFERENCES
from tests.odeparest.algol_jobs import (
    EXAMPLES,
    PAPER_RUNS,
    as_in_paper,
    example,
    respelled,
    within_body,
)


@functools.cache
def printed(name):
    """What an example prints; the first test holds it to the paper."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main(["run", *(str(EXAMPLES / f"{name}.{kind}") for kind in ("alg", "tape"))]) == 0
    return out.getvalue()


def assert_as_published(out, run):
    """A job multiplies by R in its own order, so rounding may differ from `reproduce`."""
    files = (REFERENCES / "odeparest" / f"{name}.json" for name in (run, "paper"))
    judged = list(Run(*(json.loads(file.read_text("utf-8")) for file in files), out).judgements())
    assert len(judged) > 150
    assert [figure for figure in judged if figure.outcome is Outcome.DISAGREES] == []
    if run != "exponentials":
        assert re.sub(r"[-+\d ]", "", out) == re.sub(r"[-+\d ]", "", RUNS[run]() + "\n")


def tape_of(run):
    problem = PROBLEMS[run]
    rows = [[len(problem["obs"])], [problem.get("t0", 0)]]
    for columns in (("tobs", "cobs", "obs"), ("parl", "par", "paru")):
        rows += zip(*(problem[name] for name in columns), strict=True)
    return "".join(" ".join(map(repr, row)) + "\n" for row in rows)


def numbered(text):
    lines = (f"{number:4} {line}" for number, line in enumerate(text.split("\n"), 1))
    return "B13681.138,PHEMKER,T150\n\n" + "\n".join(lines)


SPELLINGS = {
    "paper": lambda text: text,
    "lower": lambda text: respelled(text, "{}", "*", "^", "e", in_full=True).lower(),
    "quoted": lambda text: respelled(text, "'{}'", "*", "**", "#", in_full=True),
    "quoted short": lambda text: respelled(text, "'{}'", ten="1E").lower(),
    "double quotes": lambda text: respelled(text, '"{}"', "*", "**", "#"),
    "partly quoted": lambda text: respelled(text, "'{}'").replace("'BEGIN' CF", "BEGIN CF"),
    "underlined": lambda text: re.sub(
        "<([A-Z]+)>", lambda word: "\u0332".join(word[1]) + "\u0332", respelled(text, "<{}>")
    ),
    "one line": lambda text: text.replace("\n", " "),
    "listing": numbered,
}


@pytest.mark.parametrize("name", PAPER_RUNS)
def test_the_examples_give_the_papers_printouts(name):
    assert_as_published(printed(name), PAPER_RUNS[name])


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("around", [str, within_body])
@pytest.mark.parametrize("name", ["bellman", "gear"])
def test_every_spelling_with_or_without_the_body(name, around, spelling, run_job):
    job, tape = example(name)
    status, out, err = run_job(SPELLINGS[spelling](around(as_in_paper(job))), tape)
    assert (status, out.upper(), err) == (0, printed(name).upper(), "")


@pytest.mark.parametrize(
    "edit",
    [
        lambda job: job.replace("END ODEPAREST", "END"),
        lambda job: job.removeprefix("BEGIN").rstrip().removesuffix("END"),
        lambda job: job.rstrip() + ".",
        lambda job: job.replace("JOB(2,READ,3", "ODEPAREST(2,READ,3,DATA"),
        lambda job: respelled(job, "'{}'").replace("F12", "END TIME"),
        lambda job: re.sub(r"CF\w*:= CF\w*\+1;|; OUTC\b", "", job),
        lambda job: job.replace("F12", "START VALUE").replace("YMAX", "Y MAX"),
        lambda job: job.replace("F12", "STEP SIZE").replace("CALL F", "CALLF"),
        lambda job: job.replace("F12", "E").replace("₁₀-4", "E-4"),
        lambda job: job.replace("JOB(2,READ", "NOBS:= READ; JOB(4÷2,NOBS").replace(
            "INT CF,", "INT NOBS,CF,"
        ),
    ],
)
def test_other_ways_to_write_a_job(edit, run_job):
    job, tape = example("barnes")
    job = within_body(job)
    assert edit(job) != job
    assert run_job(edit(job), tape) == (0, printed("barnes"), "")


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("₁₀", "#").encode("cp1252"),
        lambda text: "".join(f"{line:80}\n" for line in text.split("\n")) + "\n\n",
    ],
)
def test_files_as_editors_save_them(saved, run_job):
    assert run_job(*map(saved, example("barnes"))) == (0, printed("barnes"), "")


@pytest.mark.parametrize(
    "edit",
    [
        lambda tape: ",".join(tape.split()),
        lambda tape: ",\n".join(tape.split()) + ",",
        lambda tape: "\t".join(f"+{number}" for number in tape.split()),
        lambda tape: tape.replace("#", "₁₀").replace("0.0001", "1₁₀-4").replace("0.01", "e-2"),
        lambda tape: tape.replace("45.3", "+.45300e+  2").replace("0.001", "1.0D-3"),
    ],
)
def test_tapes(edit, run_job):
    job, tape = example("bellman")
    assert run_job(job, edit(tape)) == (0, printed("bellman"), "")


def test_several_calls_read_one_tape_in_turn(run_job):
    calls = "JOB(2,READ,3,16,.01,#-4,100,FALSE,3.86); JOB(2,READ,3,9,.01,#-4,100,FALSE,3.86)"
    job = re.sub(r"JOB\(.*\)", calls, example("escep")[0])
    run = run_job(job, tape_of("escep4") + tape_of("escep5"))
    second = run.out.rindex("PROCEDURE ODEPAREST")
    assert_as_published(run.out[:second], "escep4")
    assert_as_published(run.out[second:], "escep5")


def test_the_last_job_prints_its_own_data_and_its_time():
    out, seconds = printed("exponentials").split("THE ENTIRE CALCULATION CONSUMED")
    assert list(filter(None, out.split("\n"))) == list(
        filter(None, RUNS["exponentials"]().split("\n"))
    )
    assert re.fullmatch(r" +\d*\.\d\d SEC. ON THE EL X8.\n", seconds)


def test_the_jobs_own_counters_are_printed(run_job):
    job, tape = example("barnes")
    assert re.search(r" 234 +45 +43\n", run_job(job.replace("CF+1", "CF+2"), tape).out)


def test_what_is_left_on_the_tape_is_noticed(run_job):
    job, tape = example("barnes")
    notice = "odeparest: data.tape, line 16: the job reads nothing from '7' on\n"
    assert run_job(job, tape + "7 8") == (0, printed("barnes"), notice)


def test_a_run_that_has_to_be_stopped_says_where(run_job):
    job, tape = example("barnes")
    run = run_job(job.replace("F[2]:= ", "F[2]:= (IF X>2 THEN 0/0 ELSE 0)"), tape)
    assert run.status == 1
    assert "STOPPED" in run.out
    assert re.match(r"odeparest: job.alg, line 29: .* x = 2\b", run.err)
