"""Jobs behave as the Revised Report and the EL X8's manual (Kruseman Aretz 1970) say."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from odeparest_py.__main__ import main


def numbers(text):
    text = re.sub(r"e([-+]) *", r"e\1", text)
    return [float(n) for n in re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]\d+)?", text)]


@pytest.fixture
def printed(run_job):
    """What a job prints that ends well, and without a notice."""

    def run(job, tape=""):
        status, out, err = run_job(job, tape)
        assert (status, err) == (0, "")
        return out

    return run


@pytest.mark.parametrize(
    "truth",
    [
        "sqrt(-4) = 0",  # 7.1.3
        "ln(-0.001) < -#600 and ln(0) = ln(-1)",  # 7.1.7
        "exp(2000) > #600 and exp(-2000) > 0 and exp(-2000) < #-300",  # 7.1.8
        "1/0 > #600 and (-3)/0 < -#600 and 0**(-1) = 1/0",  # 5.4
        "0*(1/0) = 0 and 1/0 - 2/0 = 0 and 1/(1/0) > 0",
        "#300*#300 = 1/0 and 10**400 = 1/0 and 1/0 + 1/0 = 1/0",
        "#-300*#-300 > 0 and (-#-300)/#300 < 0 and 0*#-300 = 0 and 0/5 = 0 and 0**2 = 0",
        "#300 < #400 and #400 < #600 and #600 < 2#600 and #-600 > 0 and 0#600 = 0",
    ],
)
def test_the_arithmetic_has_no_infinity(truth, printed, each_mode):
    assert numbers(printed(f"begin print(if {truth} then 1 else 0) end")) == [1]


VALID = {
    # Names that differ in case
    "a parameter and a variable": ("real T; real proc f(t); f:= t/T; T:= 2; print(f(1))", [0.5]),
    "in one block": ("real a, A; a:= 1; A:= 2; print(a - A)", [-1]),
    "the outer is the exact one": ("real k; k:= 1; begin real K; K:= 2; print(k) end", [1]),
    "two parameters": ("proc q(m, M); val m, M; int m; real M; print(m + M); q(1.6, .5)", [2.5]),
    "procedures": ("real proc g; begin real proc G; G:= g:= 3; g:= G + 1 end; print(g)", [4]),
    "labels": ("goto L; l: print(1); L: print(2)", [2]),
    "beside the library": ("real sum; int k; sum:= SUM(k, 1, 3, k); print(sum)", [6]),
    "a name typed in either case": ("real Rate; RATE:= 2; Print(rate)", [2]),
    # E as a name and as the ten
    "a procedure e": ("real proc e; e:= 3; print(e-1)", [2]),
    "from another procedure": ("real proc e; e:= 3; proc q; print(2*e+1); q", [7]),
    "a procedure e1": ("real proc e1(x); e1:= x + e-1; print(e1(2))", [2.1]),
    "a switch e2": ("switch e2:= e3; goto e2[1]; print(1); e3: print(e4)", [1e4]),
    # Parameters without a specification (4.7)
    "an integer label": ("proc q(l); goto l; q(20); print(1); 20: print(2)", [2]),
    "a number that is also a label": ("proc q(l); begin print(l); goto l end; q(7); 7:", [7]),
    "passed on": ("proc q(l); label l; goto l; proc r(l); q(l); r(05); print(1); 5: print(2)", [2]),
    "a choice of labels": (
        """proc q(l); goto l; proc r(a, b); q(if false then a else b);
        r(1, m); 1: print(1); m: print(2)""",
        [2],
    ),
    "a switch, or an array": (
        """switch s:= a, b; array v[1:2]; proc q(j, l); if j then goto l else l:= 5;
        proc r(j, w); q(j, w[2]); r(false, v); r(true, s); a: print(1); b: print(v[2])""",
        [5],
    ),
    "a choice of strings": (
        "proc q(s); printtext(s); proc r(a, b); q(if false then a else b); r({1}, {2})",
        [2],
    ),
    # Others
    "a function as a statement (5.4.4)": ("int proc q(k); print(2*k); q(4)", [8]),
    "and as a parameter": ("real proc q; print(3); proc r(p); p; r(q)", [3]),
    "blanks in numbers (2.3)": (
        "print(3.14159 26535); print(1 000 . 5 # - 1)",
        [3.1415926535, 100.05],
    ),
    "a switch of labels in a loop": (
        "int k; switch s:= a, b; for k:= 2, 1 do begin goto s[k]; a: print(1); b: print(2) end",
        [2, 1, 2],
    ),
    "a procedure that jumps within a loop": (
        "int k; proc skip; goto l; for k:= 1, 2 do begin if k = 1 then skip; print(k); l: end",
        [2],
    ),
    "one label in two loops": ("int k; for k:= 1 do l: print(1); for k:= 2 do l: print(2)", [1, 2]),
    "keywords in a delimiter (4.7.7)": (
        "proc q(a) for all until end:(b); print(a/b); q(1) step:(2)",
        [0.5],
    ),
    "bounds that look like one": (
        "int k; k:= 2; begin array a[(4) div k:(3)]; a[2]:= 1; print(a[2]) end",
        [1],
    ),
    "a variable that is never reached": ("real x; if false then print(x) else print(1)", [1]),
    "a function called by value": ("proc q(g); val g; real proc g; print(g); q(1 + 2)", [3]),
    "names of ODEPAREST": (
        "array f[1:1]; real cf; proc call f(r); f[1]:= cf:= 2*r; call f(.2); print(f[1] + cf)",
        [0.8],
    ),
    "a name that starts with a specifier": ("real value at; value at:= 2; print(value at)", [2]),
    "a variable named not": ("boolean not; not:= true; print(1)", [1]),
    # The library
    "INPROD (7.5.2)": (
        "int k; print(inprod(k, 1, 3, k, k + 1)); print(INPROD(k, 2, 1, 1, 1))",
        [20, 0],
    ),
    "REMAINDER (7.5.4)": (
        "int a, b; for a:= 17, -17 do for b:= 5, -5, 0 do print(remainder(a, b))",
        [2, 2, 17, -2, -2, -17],
    ),
    "STRINGSYMBOL": (
        "int k; for k:= -1, 0, 1, 2, 3 do print(stringsymbol(k, {a+Z}))",
        [255, 10, 64, 62, 255],
    ),
    "the drum": (
        """array a[1:3], b[1:1]; int k; for k:= 1, 2, 3 do a[k]:= k/2;
        to drum(a, 100); from drum(b, 104); print(b[1])""",
        [1.5],
    ),
}


@pytest.mark.parametrize("name", VALID)
def test_valid_algol_is_run(name, printed):
    statements, expected = VALID[name]
    assert numbers(printed(f"begin {statements} end")) == pytest.approx(expected, rel=1e-12)


def test_quoted_keywords_leave_every_word_free(printed):
    job = "'begin' 'real' comment count; comment count:= 2; print(comment count) 'end'"
    assert numbers(printed(job)) == [2]


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("printtext(`run `B' of May')", "run `B' of May"),
        ("printtext(`if `a' then')", "if `a' then"),
        ("printtext(‘run ‘B’ of May’); printtext(“a“b””)", "run ‘B’ of Maya“b”"),
        ("printtext(if false then 'yes' else 'no')", "no"),
        ("int k; for k:= 7, 10, 38, 93, 64, 89, 118, 98, 119, 99 do prsym(k)", "7AB +e  (\n)"),
        ("prsym(126); prsym(72); fixt(1, 0, printpos)", "<\u0332+1"),
        ("print(1); carriage(40); print(2)", " " * 12 + "+1\n" + " " * 12 + "+2"),
        ("prsym(1); carriage(-1); fixt(1, 0, linenumber)", "1\n\n+1"),
        ("carriage(31); carriage(31); fixt(1, 0, linenumber)", "\n" * 32 + "+1"),
        (
            "putext({Run}); prsym(1); puspace(2); fixp(2, 1, 3); punlcr; pusym(10)",
            "1\nRun   +3.0\na",
        ),
        ("runout; absfixp(1, 0, -3); flop(2, 1, 25); stopcode", " 3 +.25e+2"),
        ("int k; for k:= 97, 124, 97, 4, 122, 4, 0, -101, 128 + 32 do puhep(k)", "aA=4\n0"),
        ("puspace(149); putext({abc}); punch(1)", " " * 149 + "abc\n" + " " * 12 + "+1"),
    ],
)
def test_strings_the_printer_and_the_punch(statements, expected, printed):
    assert printed(f"begin {statements} end") == expected + "\n"


def test_a_punched_tape_can_be_read_by_the_next_job(printed, capsys):
    Path("first.alg").write_text("begin punch(1/3); flop(5, 3, -2#-9); print(7) end")
    assert main(["run", "first.alg", "--punch", "out.tape"]) == 0
    assert numbers(capsys.readouterr().out) == [7]
    out = printed("begin print(3*read); print(read) end", Path("out.tape").read_text())
    assert numbers(out) == pytest.approx([1, -2e-9], rel=1e-11)


def test_the_punch_does_not_replace_the_input(printed, capsys):
    printed("begin punch(read) end", "5")
    assert main(["run", "job.alg", "data.tape", "--punch", "./data.tape"]) == 2
    assert Path("data.tape").read_text() == "5"
    assert "would replace" in capsys.readouterr().err


def test_random_is_uniform_and_setrandom_repeats_it(printed):
    job = """int k; real s; for s:= .3, .3, .4 do
    begin setrandom(s); for k:= 1 step 1 until 900 do print(random) end"""
    first, again, other = np.reshape(numbers(printed(job)), (3, -1))
    assert np.array_equal(first, again)
    assert not np.isin(other, first).any()
    counts, _ = np.histogram(first, bins=9, range=(0, 1))
    assert counts.sum() == 900
    assert np.sum((counts - 100) ** 2 / 100) < 26.1  # chi-square's 0.1% point
    assert abs(np.corrcoef(first[1:], first[:-1])[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("tape", "expected"),
    [
        ("A[j3]:= - 3.14 ₁₀ -3 × 15;", [3, -0.00314, 15]),  # the example of 8.3
        ("+1.5-2.5+3", [1.5, -2.5, 3]),
        ("'series 12\nof May' 1.5'cold 2'-2.5‘9’3", [1.5, -2.5, 3]),
        ("time = 1.5; dose: -\t2.5/3.", [1.5, -2.5, 3]),
        ("---- run ----\n1#2,#-1,  -₁₀ 2", [100, 0.1, -100]),
        ("1 2 #-3", [1, 2, 0.001]),
        ("0.5D 01 e-1 1'10'2", [5, 0.1, 100]),
    ],
)
def test_what_ends_a_number_on_a_tape(tape, expected, printed):
    out = printed("begin print(read); print(read); print(read) end", tape)
    assert numbers(out) == pytest.approx(expected, rel=1e-11)  # PRINT rounds to 40 bits


def test_resym_goes_on_after_the_separator(printed):
    """Section 7.2.5."""
    job = "begin int k; print(read); for k:= 1, 2, 3 do print(resym); print(read) end"
    assert numbers(printed(job, "12  aB\n7")) == [12, 10, 38, 119, 7]


@pytest.mark.parametrize(
    ("ending", "tape"),
    [
        ("end\n\n12\n30\n", ""),
        ("end 12 30", ""),
        ("end 'n' 12 30", ""),
        ("end;\n'first' 12 30", ""),
        ("end;\nn = 12, m = 30", ""),
        ("end;\n12, 30", ""),
        ("end test 2\n12", "30"),
        ("end.\n'the end' a = 12; b = 30;", ""),
        ("end\n", "12 30"),
    ],
)
def test_what_follows_the_last_end_is_the_first_tape(ending, tape, printed):
    """Section 8.6."""
    assert numbers(printed(f"begin print(100*read + read) {ending}", tape)) == [1230]


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ("begin print(read) end\n\n1.2.3", "job.alg, line 3: '1.2.3', read for the READ on line 1"),
        ("begin prsym(200) end", "prsym is given 200, which is the code of no symbol"),
        ("begin puhep(3) end", "puhep(3) punches no symbol"),
        ("begin setrandom(2) end", "setrandom is given 2"),
        ("begin print(hand(1)) end", "hand asks the machine's operator"),
        ("begin array a[1:2]; to drum(a, 81917) end", "beyond the drum's 81,920 words"),
        (
            "begin real proc q; ; proc r(p); print(p); r(q) end",
            "q is used, but the job gives it no",
        ),
        ("begin real a, A, a; end", "a is declared twice"),
    ],
)
def test_a_fault_is_named(job, message, run_job):
    status, _, err = run_job(job, "")
    assert (status, message in err) == (2, True), err


def test_parameters_that_multiply_are_refused(run_job, monkeypatch):
    monkeypatch.setattr("odeparest_py._job.code.MAX_ROUTINES", 1000)
    job = "real proc q(l); q:= 1; proc r(s); print(" + "q(s[" * 30 + "1" + "])" * 30 + "); r(1)"
    assert "nested too deeply" in run_job(job, "").err


MODEL = """
  procedure call ystart; begin y[0,1]:= ymax[1]:= 1 end;
  procedure call f(r); value r; real r; f[1]:= -r*{0}*par[1]*y[0,1];
  procedure call fy(r); value r; real r; fy[1,1]:= -r*{0}*par[1];
  procedure call fp(r); value r; real r; fp[1,1]:= -r*{0}*y[0,1];
"""
ARGUMENTS = "16, 0.01, #-6, 100, false, 6.6"
DECAY = "6 0 " + " ".join(f"{t} 1 {math.exp(-0.8 * t):.5f}" for t in range(1, 7)) + " 0.01 0.3 9"


@pytest.mark.parametrize("name", ["R", "F", "X", "N", "Y", "cf"])
def test_a_constant_of_the_job_is_not_odeparests_variable(name, printed):
    job = f"begin real {name}; {MODEL.format(name)} {name}:= .5; job(1, read, 1, {ARGUMENTS}) end"
    plain = f"begin {MODEL.format(0.5)} job(1, read, 1, {ARGUMENTS}) end"
    assert printed(job, DECAY) == printed(plain, DECAY)


OWN_ODEPAREST = f"""begin
procedure odeparest(n, nobs, npar, data, itmax, converge, eps, meshp, stiff, fa);
value n, nobs, npar; integer n, nobs, npar;
begin array y[0:0, 1:n], ymax, f[1:n], fy, fp[1:n, 1:n],
  tobs[0:nobs], obs[1:nobs], parl, par, paru[1:npar];
  integer array cobs[1:nobs];
  {MODEL.format(1)}
  data(nobs, tobs, cobs, obs, npar, parl, par, paru);
  call ystart; call f(tobs[nobs]); printtext({{EULER}}); print(y[0,1] + f[1])
end odeparest;
"""


@pytest.mark.parametrize("call", ["job(1, read, 1", "odeparest(1, read, 1, read obs and par"])
def test_an_odeparest_with_statements_is_run_as_written(call, printed):
    out = printed(f"{OWN_ODEPAREST} {call}, {ARGUMENTS}) end", DECAY)
    assert numbers(out.split("EULER")[1]) == pytest.approx([1 - 6 * 0.3])
    assert "ITERATION" not in out
    assert ("WAS CALLED WITH" in out) == call.startswith("job")


def test_a_fault_in_it_says_why_the_port_does_not_stand_in(run_job):
    job = OWN_ODEPAREST.replace("call ystart; call f", "multistep; call f")
    err = run_job(f"{job} job(1, read, 1, {ARGUMENTS}) end", DECAY).err
    assert "multistep is an unknown name (this ODEPAREST has statements, so it is run" in err
