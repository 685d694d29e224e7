"""``nonlin run``: the deck, its FORMAT, and the formulas."""

import contextlib
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from legacyfit import InputError
from nonlin_py.__main__ import main
from nonlin_py._job.deck import read_deck
from nonlin_py._paper import RUNS

EXAMPLES = Path(__file__).parents[2] / "examples" / "nonlin"
BARD = (EXAMPLES / "bard.dat").read_text()
MODEL = "exp(-b1*x1*exp(-b2/x2))"

# A FORMAT, the cards of one observation, and its three values by the Fortran standard.
READS = [
    ("(F3.0,2X,2F4.1)", [" 12xx 345-6.5"], [12, 34.5, -6.5]),
    ("( 3 f 4 . 2 )   SEQ00040", ["   1  -2+3.5"], [0.01, -0.02, 3.5]),
    ("(E8.2,D8.2,G8.2)", ["   125E1  1.5d-3   2.5+2"], [12.5, 0.0015, 250]),
    ("(F2.0/F2.0//F2.0/)", [" 1", " 2", "skipped", " 3", "skipped"], [1, 2, 3]),
    ("(2F2.0)", [" 1 2 9", " 3"], [1, 2, 3]),
    ("(F2.0,(1X,F1.0))", [" 1x2", "x3"], [1, 2, 3]),
    ("(F1.0,2(1X,1(F1.0)),5F9.0)", ["1 2 3"], [1, 2, 3]),
    ("(T5,F2.0,T1,F2.0,TL1,TR1,F2.0)", [" 2 3 1"], [1, 2, 3]),
    ("(2PF4.0,E4.0,-1P,F4.0)", ["150.2.E1  3."], [1.5, 20, 30]),
    ("(3F3.0)", ["1 2   3  "], [102, 0, 300]),
    ("(BN,2F3.0,BZ,F3.0)", ["1 2 4 3  "], [12, 4, 300]),
    ("(3(F2.0,:,/))", [" 1", " 2", " 3"], [1, 2, 3]),
]


@pytest.fixture
def run(tmp_path, capsys):
    def run(deck, *options, encoding="utf-8"):
        path = tmp_path / "job.dat"
        path.write_bytes(deck.encode(encoding))
        status = main(["run", str(path), *(options or ["--model", MODEL])])
        return status, *capsys.readouterr()

    return run


def with_card(number, card, deck=BARD):
    cards = deck.splitlines()
    cards[number - 1] = card
    return "\n".join(cards)


def test_the_bard_deck_gives_the_papers_printout_with_a_formula(run):
    assert run(BARD) == (0, RUNS["bard_printout"](), "")


@pytest.mark.usefixtures("gfortran")
def test_the_bard_deck_gives_the_papers_printout_with_the_papers_func():
    command = [sys.executable, "-m", "nonlin_py", "run", "bard.dat", "func.f"]
    done = subprocess.run(command, cwd=EXAMPLES, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, RUNS["bard_printout"]())


@pytest.mark.parametrize(
    ("deck", "encoding"),
    [
        (BARD.replace("\n", "\r\n"), "utf-8-sig"),
        (BARD + "\n  \n\n", "utf-16"),
        (BARD.rstrip(), "ascii"),
        (BARD + "/*\n//\n", "ascii"),
        (with_card(4, "(f5.3, f5.2, f5.0)"), "ascii"),
        (with_card(2, " 15  2  2 2 30"), "ascii"),
        (with_card(2, "015,02,02,2,30,00"), "ascii"),
        ("".join(f"{card:80}\n" for card in BARD.splitlines()), "ascii"),
    ],
)
def test_a_deck_reads_the_same_however_it_was_saved(run, deck, encoding):
    assert run(deck, encoding=encoding) == run(BARD)


def test_a_model_may_be_written_in_capitals_and_name_y(run):
    assert run(BARD, "--model", "Y = EXP(-B1*X1*EXP(-B2/X2))") == run(BARD)


def test_a_constraint_is_obeyed(run):
    deck = (EXAMPLES / "cow.dat").read_text()
    status, out, _ = run(deck, "--model", "b1 - b2*exp(-b3*x)", "--constraint", "b1 - b2 = 64")
    last = out.rpartition("PARAMETER VALUES\n")[2].split()[3:6]
    assert status == 0
    assert list(map(float, last)) == pytest.approx([810.569, 746.569, 0.05163], abs=5e-4)


@pytest.mark.parametrize(("text", "cards", "values"), READS)
def test_a_format_reads_what_the_standard_says(tmp_path, text, cards, values):
    path = tmp_path / "job.dat"
    path.write_text("\n".join(["", "  2  1  2 1 10", "1.", text, *cards, *cards]))
    deck = read_deck(path, print)
    assert [[y, *x] for y, x in zip(deck.problem.y, deck.problem.x, strict=True)] == [values] * 2
    assert deck.unread == []


@pytest.mark.usefixtures("gfortran")
def test_gfortran_reads_the_same(tmp_path):
    program = """character(80) :: text; real(8) :: v(3)
        open(9, file='cards', blank='zero')
        do; read(9, '(a)', end=1) text; read(9, text) v; print *, v; end do
        1 end"""
    (tmp_path / "reader.f90").write_text(program)
    cards = [card for text, data, _ in READS for card in (text, *data)]
    (tmp_path / "cards").write_text("".join(f"{card:80}\n" for card in cards))
    subprocess.run(["gfortran", "reader.f90", "-o", "reader"], cwd=tmp_path, check=True)
    lines = subprocess.check_output([tmp_path / "reader"], cwd=tmp_path).splitlines()
    assert [list(map(float, line.split())) for line in lines] == [read[2] for read in READS]


def test_starting_values_continue_on_the_next_card(tmp_path):
    path = tmp_path / "job.dat"
    first = "".join(f"{value:10.1f}" for value in range(1, 9))
    path.write_text(
        "\n".join(["", " 10 10  1 2 10", first, "9.        1.E1", "(2F1.0)", *"1" * 10])
    )
    assert read_deck(path, print).problem.b.tolist() == list(range(1, 11))


@pytest.mark.parametrize(
    ("deck", "notice"),
    [
        (with_card(5, "0.980 0.10 10"), "card 5, columns 11-15: blanks count as zeros"),
        (with_card(6, "", with_card(4, "(F5.3,F5.2,T1,F5.0)")), "card 6: a blank card gives zeros"),
        (with_card(2, " 14  2  2 2 30  0"), "card 19: the rest is not read"),
        (with_card(2, " 15  2  2 2 30  1"), "card 2: Marquardt's method ignores constraints"),
    ],
)
def test_a_doubtful_card_is_read_as_the_original_would_and_pointed_out(run, deck, notice):
    _, out, err = run(deck, "--model", "b1*x1 + b2*x2")
    assert "ITERATION NO.  1" in out
    assert notice in err


def test_the_exit_status_is_1_only_where_the_original_would_not_have_stopped(run):
    assert run(with_card(2, " 15  2  2 2  2  0"))[0] == 0
    status, out, err = run(with_card(3, "      750."))
    assert (status, "PARAMETER 2 IS ZERO" in out, "parameter 2 is zero" in err) == (1, True, True)


@pytest.mark.parametrize(
    ("deck", "message"),
    [
        ("", "card 1: the deck ends too soon, before the title"),
        (BARD[:-17] + "\n\n\n", "card 19: the deck ends too soon, before observation 15 of 15"),
        (with_card(2, " 15  2  2 4 30"), "card 2, column 11 (the method): it must be from 1 to 3"),
        (with_card(2, "15 2 2 2 30 0"), "card 2, columns 1-3 (the number of observations): the nu"),
        (with_card(2, " 1.  2  2 2 30"), "card 2, columns 1-3 (the number of observations): '1.'"),
        (with_card(2, "  1  2  2 2 30"), "card 2: y has too few observations"),
        (with_card(2, " 15  2  2 1 30  1"), "card 2, columns 16-17: the number of constraints is"),
        (with_card(3, "750. 1200."), "card 3, columns 1-10 (the starting values): '750. 1200.' is"),
        (with_card(4, "F5.3,F5.2"), "card 4: expected a FORMAT"),
        (with_card(4, "(F5.3,2(F5.2)"), "card 4: the FORMAT lacks a closing bracket"),
        (with_card(4, "(F5.3,2I5)"), "card 4: the FORMAT has '2I5'"),
        (with_card(4, "(5X)"), "card 4: the FORMAT has no field for a value"),
        (with_card(4, "(F5.3,999(999(999(999()))))"), "card 4: the FORMAT gives only 1"),
        (with_card(4, "(1000000000F5.3)"), "card 4: in the FORMAT's '1000000000F5.3', a number"),
        (with_card(4, "(" * 500), "card 4: the FORMAT nests deeper"),
        (with_card(4, "(" * 50_000), "card 4: the card is longer than the limit"),
        (with_card(7, "0.955 O.30 100."), "card 7, columns 6-10 (observation 3 of 15): 'O.30' is"),
        (with_card(7, "  NaN 0.30 100."), "card 7, columns 1-5 (observation 3 of 15): 'NaN' is"),
        (with_card(7, "1E999 0.30 100."), "card 7, columns 1-5 (observation 3 of 15): '1E999' is"),
        (with_card(7, "0.955\t0.30\t100."), "card 7, columns 6-10 (observation 3 of 15): a tab"),
    ],
    ids=lambda value: value[:40],
)
def test_a_bad_deck_is_refused_with_file_card_and_cause(run, deck, message):
    status, out, err = run(deck)
    assert (status, out) == (2, "")
    assert f"job.dat, {message}" in err.splitlines()[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--model", "b3*x1"], "--model: 'b3', at column 1 of 'b3*x1', is not one of x1, x2, b1"),
        (["--model", "b1*("], "--model"),
        (["--model", "z = b1*x1"], "only y may stand before the ="),
        (["--model", "log(-b1)*b2"], "func is nan for observation 1"),
        (["--model", MODEL, "--constraint", "b1 = 1"], "is 0, but --constraint gives 1"),
        (["func.f", "--model", MODEL], "give the model once"),
        (["--constraint", "b1"], "give the model once"),
        (["func.f", "--constraint", "b1"], "--constraint goes with --model"),
    ],
)
def test_bad_options_are_refused(run, options, message):
    status, _, err = run(BARD, *options)
    assert (status, message in err) == (2, True)


@given(
    place=st.integers(33, 120),
    cut=st.integers(0, 5),
    text=st.text("0123456789 .,+-()/EFXPT\n\t²", max_size=6),
)
def test_a_damaged_deck_is_read_or_refused(tmp_path_factory, place, cut, text):
    path = tmp_path_factory.getbasetemp() / "damaged.dat"
    path.write_text(BARD[:place] + text + BARD[place + cut :], encoding="utf-8")
    with contextlib.suppress(InputError):
        problem = read_deck(path, print).problem
        assert problem.x.shape[0] == problem.y.size >= problem.b.size - problem.nconst
