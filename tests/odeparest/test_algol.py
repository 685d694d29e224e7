"""The meaning of ALGOL statements, and what is refused."""

import math
import re
import signal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from odeparest_py._job import machine
from odeparest_py._job.main_program import MainProgram
from odeparest_py._job.outline import read_outline
from odeparest_py._job.procedures import Procedures
from odeparest_py._job.tape import Tape
from tests.odeparest.algol_jobs import example, within_body

JOB, TAPE = example("barnes")


def result_of(statements):
    """Return Z after `statements` in CALL YSTART, where PAR is 1, 1, 1.3 and X is 0."""
    job = JOB.replace("OUTC", f"BEGIN REAL Z; BEGIN {statements} END; Y[0,1]:= Z END")
    program = MainProgram(read_outline(job), Tape("tape", TAPE))
    return Procedures(program, next(program.calls())).ystart([1, 1, 1.3, 0])[0]


EXPRESSIONS = {
    "2+3×4-6/4": 12.5,
    "-2↑2": -4,
    "2↑3↑2": 64,
    "2↑(-2) + (-2)↑3": -7.75,
    "4↑.5 + 2↑70": 2 + 2.0**70,
    "7÷2 + 10×((-7)÷2)": -27,
    "₁₀2 + 2.5₁₀-1 + 2 #1 + 2×e-1": 100 + 0.25 + 20 + 0.2,
    "ABS(-2) + SIGN(-3) + ENTIER(-2.5)": -2,
    "SQRT(2)": math.sqrt(2),
    "SIN(1) - COS(2)": math.sin(1) - math.cos(2),
    "ARCTAN(2) + LN(3) × EXP(2)": math.atan(2) + math.log(3) * math.exp(2),
    "IF 1>2 THEN 3 ELSE IF 2≥2 THEN 4 ELSE 5": 4,
    "1 + (IF 1<2 ∧ ¬ 2≤1 THEN 3 ELSE 5)": 4,
    "IF 1=2 ∨ 3≠3 ∨ 2<2 THEN 1 ELSE 2": 2,
    "IF 2=2 OR 1=2 AND NOT 3=3 THEN 1 ELSE 2": 1,
    "IF 1=2 ⊃ 1=3 ≡ 2>1 THEN 1 ELSE 2": 1,
    "SUM(I, 1, 3, SUM(J, 1, I, I×J))": 25,
    "SUM(I, 2, 1, 5)": 0,
    "1/0": math.inf,
}


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_expressions_before_and_in_the_run(expression):
    in_the_run = re.sub(r"(?<![\d.₀#e-])(\d+)(?![\d.₁]| #)", r"(\1+X)", expression)
    assert result_of(f"Z:= {expression}") == EXPRESSIONS[expression]
    assert result_of(f"Z:= {in_the_run}") == EXPRESSIONS[expression]


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("INT K, M; K:= M:= 2.5; Z:= K + M", 6),
        ("INT K; ARRAY A[1:2]; K:= 1; A[2]:= 0; A[K]:= K:= 2; Z:= 10×A[1] + A[2]", 20),
        ("Z:= 0; FOR I:= 1, 5 STEP -2 UNTIL 1, I+4 WHILE I<8 DO Z:= 10×Z + I", 153137),
        ("REAL T; Z:= 0; FOR T:= 0 STEP .25 UNTIL 1 DO Z:= Z + T", 2.5),
        ("Z:= 0; FOR I:= 1 STEP I UNTIL 20 DO Z:= Z + I", 31),
        ("Z:= 7; FOR I:= 2 STEP 1 UNTIL 1 DO Z:= 0", 7),
        ("BOOL B; B:= TRUE; IF B THEN BEGIN B:= FALSE; Z:= 1 END ELSE Z:= 2", 1),
        ("Z:= 1; IF STIFF THEN Z:= 2; IF X=0 THEN ELSE Z:= 3", 1),
        ("IF X>0 THEN Z:= 1 ELSE IF X<0 THEN Z:= 2 ELSE Z:= 3", 3),
        ("Z:= 1; BEGIN REAL Z; Z:= 2 END OF THE INNER BLOCK", 1),
        ("ARRAY A, B[-1:N, 2:NPAR]; A[X-1, 3]:= 4; B[-1, 2.6]:= 5; Z:= A[-1, X+3]×B[-1, 3]", 20),
        ("Z:= PAR[3] + OBS[2] + TOBS[NOBS] + PARU[1]", 1.3 + 0.35 + 5 + 3),
        ("REAL E; E:= 6; Z:= E-4", 2),
        ("OWN REAL RATE 1; RATE1:= 3; COMMENT END; Z:= RA TE 1", 3),
    ],
)
def test_statements(statements, expected):
    assert result_of(statements) == expected


def test_variables_of_the_main_program_are_shared():
    job = JOB.replace("PROC CALL YSTART", "ARRAY W[1:3], V[1:N]; PROC CALL YSTART")
    job = job.replace("OUTC", "V[2]:= W[3]; Y[0,1]:= V[2]")
    job = job.replace("JOB(", "BEGIN INT K; FOR K:= 1 STEP 1 UNTIL 3 DO W[K]:= K↑2 END; JOB(")
    program = MainProgram(read_outline(job), Tape("tape", TAPE))
    assert Procedures(program, next(program.calls())).ystart([1, 1, 1, 0])[0] == 9


OWN_DATA = "PROC EXP DATA(N,T); T[0]:= 0; "
REFUSALS = [
    ("CF:= CF+1", "ZZ:= 1", "line 9: ZZ is an unknown name"),
    ("CF:= CF+1", "F[1]:= TAN(X)", "line 9: TAN is an unknown name"),
    ("CF:= CF+1", "NEW PAGE", "line 9: the call of NEW PAGE is not supported"),
    ("CF:= CF+1", "OUTC", "line 9: the call of OUTC is not supported"),
    ("CF:= CF+1", "PRINTTEXT({HELLO})", "line 9: PRINTTEXT is not supported"),
    ("CF:= CF+1", "GO TO OUT", "line 9: GO TO OUT: a jump is not supported"),
    ("CF:= CF+1", "AGAIN: CF:= 1", "line 9: AGAIN: a label is not supported"),
    ("CF:= CF+1", "REAL PROC G; G:= 1", "line 9: PROC G: a procedure inside"),
    ("CF:= CF+1", "REAL Q; F[1]:= Q", "line 9: Q is used, but the job gives it no value"),
    ("CF:= CF+1", "REAL Q, Q", "line 9: Q is declared twice"),
    ("CF:= CF+1", "PAR[1]:= 1", "line 9: PAR can only be read"),
    ("CF:= CF+1", "N:= 1", "line 9: N is a fixed number"),
    ("CF:= CF+1", "F[1]:= YMAX[1]", "line 9: YMAX is known only in CALL YSTART"),
    ("CF:= CF+1", "F[1]:= Y[1]", "line 9: Y takes 2 subscript(s), not 1"),
    ("CF:= CF+1", "F[1]:= PAR(1)", "line 9: PAR is a variable"),
    ("CF:= CF+1", "F[1]:= 1 + (X>0)", "line 9: at +, a truth value stands where a number"),
    ("CF:= CF+1", "IF X THEN CF:= 1", "line 9: at X, a number stands where a truth value"),
    ("CF:= CF+1", "F[1]:= (1 + X", "line 9: ';' cannot stand here"),
    ("CF:= CF+1", "F[1]:= #999", "line 9: #999 is too large"),
    ("CF:= CF+1", "F[3]:= 0", "line 9: the subscript 3 of F is outside 1:2"),
    ("CF:= CF+1", "IF X>1 THEN FY[1,-#9]:= 0", "line 9: the subscript -1e+09 of FY is outside"),
    ("CF:= CF+1", "F[1]:= PAR[0/0]", "of PAR is outside 1:3"),
    ("CF:= CF+1", "FOR I:= 1 WHILE TRUE DO", "line 9: the loop over I has not ended"),
    ("CF:= CF+1", "ARRAY A[1:X]", "line 9: the bounds of A may depend only on"),
    ("CF:= CF+1", "ARRAY A[1:#6,1:#6]; A[1,1]:= 0", "line 9: the arrays are over the limit"),
    ("CF:= CF+1", "CF:= " + "(" * 101 + "1" + ")" * 101, "line 9: statements and expressions are"),
    ("CF:= CF+1", "CF:= " + "-" * 2000 + "1", "nested deeper than the limit of 100"),
    ("CF:= CF+1", "CF:= " + "(" * 50_000 + "1" + ")" * 50_000, "the limit of 100,000 symbols"),
    (
        "CF:= CF+1",
        "FOR I:= 1,2,3,4,5 DO " * 30,
        "line 9: the loop over I has not ended at the limit",
    ),
    ("CF:= CF+1", "A " * 200, "line 9: a name or number is over the limit"),
    ("CF:= CF+1", " " * 1_000_000, "larger than the limit of 1,000,000 bytes"),
    ("Y[0,2]:= 0.3;", "", "line 3: CALL YSTART gives Y[0,2] no finite value"),
    ("YMAX[2]:= 0.5", "YMAX[2]:= 0", "line 3: CALL YSTART gives YMAX[2] no positive value"),
    ("FY[2,1]:= -F12", "FY[2,1]:= LN(-1)", "line 14: CALL FY gives FY[2,1] no finite value"),
    ("PROC CALL FP", "PROC CALL FQ", "line 30: the job ends, and has no procedure CALL FP"),
    ("PROC CALL FP", "PROC CALL FY", "line 21: CALL FY is declared on line 14 too"),
    ("CALL F(R); VAL R; REAL R;", "CALL F;", "line 8: CALL F must have one parameter"),
    ("CALL F(R);", "CALL F(R)", "line 8: the heading of CALL F must be"),
    ("OUTC\n  END;", "OUTC\n  END", "line 6: a semicolon is missing"),
    ("5.18)\nEND", "5.18)", "line 1: this BEGIN has no END"),
    ("JOB(2,READ,3,24,0.01,₁₀-4,100,FALSE,5.18)", "", "has no call of JOB or ODEPAREST"),
    ("5.18)", "5.18); PLOT(1)", "line 29: the call of PLOT is not supported"),
    (",5.18", "", "line 29: JOB takes N, NOBS, NPAR"),
    ("JOB(2", "JOB(#9", "line 29: N is 1e+09, not from 1 to the limit of 500"),
    ("₁₀-4", "0", "line 29: eps must be positive"),
    ("FALSE", "0", "line 29: at 0, a number stands where a truth value"),
    ("JOB(2,READ", "JOB(2,SUM(CF,1,2,READ)", "line 29: READ is not supported in a loop"),
    ("JOB(2,READ,3", OWN_DATA + "ODEPAREST(2,READ,3,EXP DATA", "line 29: EXP DATA (declared on"),
    ("JOB(2,", "REAL PROC TWO; TWO:= 2; JOB(TWO,", "line 29: TWO is a procedure of the job's own"),
]
REFUSALS_WITH_BODY = [
    ("CF:= CF+1", "END", "line 14: F is assigned to after the END of its procedure"),
    ("CF:= CF+1", "F[1]:= H", "line 13: H is used, but the job gives it no value"),
    ("NPAR,READ OBS AND PAR,", "NPAR,EXP DATA,", "EXP DATA, called by JOB, is a data procedure"),
    ("EPS,MESH P,", "EPS/2,MESH P,", "JOB does not pass its parameters on"),
    ("COBS[I]:= READ", "COBS[I]:= 1", "READ OBS AND PAR gives COBS its value in a way of its own"),
    ("PARL[I]:= READ; PAR[I]", "PAR[I]:= READ; PARL[I]", "READ OBS AND PAR gives PARL its value"),
]


@pytest.mark.parametrize(
    ("job", "message"),
    [
        pytest.param(job.replace(old, new), message, id=message)
        for job, cases in ((JOB, REFUSALS), (within_body(JOB), REFUSALS_WITH_BODY))
        for old, new, message in cases
    ],
)
def test_a_bad_job_is_refused_by_name_and_line(job, message, run_job):
    status, out, err = run_job(job, TAPE)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("odeparest: job.alg")
    assert message in err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (TAPE, "", "line 1: the tape ends before the READ on line 29 of the job"),
        ("0 1.3 3", "0 1.3", "line 15: the tape ends before the upper bound of parameter 3 of 3"),
        ("0.35", "O.35", "line 3: 'O.35', read for the value of observation 2 of 20, is not"),
        pytest.param("0.35", "1" * 100_000 + "x", "line 3: '1111", id="long field"),
        ("0.35", "0.3.5", "line 3: '0.3.5'"),
        ("0.35", "1e999", "line 3: '1e999'"),
        ("0.35", "0,35", "line 4: the time 1.3 of observation 4 is earlier than 35"),
        ("0.5 2", "0.5 3", "line 3: the component 3 of observation 2 is not one of 1:2"),
        ("1.5 1", "0.7 1", "line 5: the time 0.7 of observation 5 is earlier than 1"),
        ("0 1.3 3", "3 1.3 0", "line 15: the bounds 3 and 0 of parameter 3 are reversed"),
    ],
)
def test_a_bad_tape_is_refused_by_line(old, new, message, run_job):
    status, out, err = run_job(JOB, TAPE.replace(old, new, 1))
    assert (status, out) == (2, "")
    assert err.startswith(f"odeparest: data.tape, {message}")


def test_the_deepest_nesting_allowed_compiles():
    assert result_of("Z:= " + "SUM(I," * 90 + "1" + ",1,1)" * 90) == 1


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_ctrl_c_gets_out_of_a_slow_job(run_job):
    slow = f"FOR I:= 1 STEP 1 UNTIL {machine.MAX_WORK // 100} DO"
    run_job(JOB, TAPE)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    try:
        assert run_job(JOB.replace("CF:= CF+1", slow), TAPE).status == 130
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


PIECES = re.findall(r"\w+|:=|\s+|.", within_body(JOB))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, len(PIECES)), st.integers(0, 3), st.sampled_from(sorted({"", *PIECES})))
def test_a_damaged_job_runs_or_is_refused_in_one_line(run_job, place, length, piece):
    job = "".join([*PIECES[:place], piece, *PIECES[place + length :]])
    status, out, err = run_job(job, TAPE)
    assert "RESIDUALS" in out if status == 0 else re.fullmatch(r"odeparest: \S+, line .*\n", err)
