"""Jobs with procedures and statements of their own print what a plain job with that effect does."""

import re

import pytest

from legacyfit._runtime.modes import COMPILED, INTERPRETED, using_mode

MODEL = """
PROC CALL YSTART; BEGIN Y[0,1]:= YMAX[1]:= 10; OUTC END;
PROC CALL F(R); VAL R; REAL R; BEGIN CF:= CF+1; F[1]:= -R×(PAR[1]×Y[0,1]) END;
PROC CALL FY(R); VAL R; REAL R; BEGIN CFY:= CFY+1; FY[1,1]:= -R×PAR[1] END;
PROC CALL FP(R); VAL R; REAL R; BEGIN CFP:= CFP+1; FP[1,1]:= -R×Y[0,1] END;
"""
CONTROLS = "4,0.01,₁₀-3,100,FALSE,21.2"
CALL = f"JOB(1,READ,1,{CONTROLS})"
TAPE = "5  0  1 1 6.1  2 1 3.7  3 1 2.2  4 1 1.4  5 1 0.8  0 1 5\n"
RATE = "(PAR[1]×Y[0,1])"
FORMALS = "N,NOBS,NPAR,ITMAX,CONVERGE,EPS,MESHP,STIFF,FA"
PASSED = FORMALS.replace("NPAR", "NPAR,READ OBS AND PAR")
OWN_JOB = f"PROC JOB({FORMALS}); VAL {FORMALS}; BEGIN {{}}; ODEPAREST({PASSED}); {{}} END;"
DATA = "(M,T,C,O,K,LOW,FIRST,HIGH)"
READING = """T[0]:= READ;
FOR I:= 1 STEP 1 UNTIL M DO BEGIN T[I]:= READ; C[I]:= READ; O[I]:= READ END;
LOW[1]:= READ; FIRST[1]:= READ; HIGH[1]:= READ"""


def job(declarations="", main=CALL, **changes):
    """`changes` are pairs of texts, old and new, for the model."""
    model = MODEL
    for old, new in changes.values():
        assert old in model
        model = model.replace(old, new)
    return f"BEGIN {declarations} {model} {main} END"


@pytest.fixture
def plain(run_job):
    return run_job(job(), TAPE).out


ONE_RUN = {
    "a function": job(
        "REAL PROC G(A,B); VAL A,B; REAL A,B; G:= A×B;", f=(RATE, "G(PAR[1],Y[0,1])")
    ),
    "one that sees the model's variables": job(f"REAL PROC G; G:= {RATE};", f=(RATE, "G")),
    "one that counts": job("PROC COUNT; CF:= CF+1;", f=("CF:= CF+1", "COUNT")),
    "one that calls OUTC": job("PROC REPORT; OUTC;", start=("OUTC", "REPORT")),
    "one that fills F": job(
        "PROC PUT(A,V); A[1]:= V;", f=(f"F[1]:= -R×{RATE}", f"PUT(F,-R×{RATE})")
    ),
    "a jump in the model": job(f=("CF:= CF+1;", "GOTO L; CF:= 0; L: CF:= CF+1;")),
    "an array of N": job(
        "ARRAY V[1:N];", f=(f"F[1]:= -R×{RATE}", f"V[N]:= {RATE}; F[1]:= -R×V[1]")
    ),
    "the listing's arrays": job("ARRAY Y[0:7,1:N×(NPAR+1)],YMAX,F[1:N];"),
    "a local that is kept": job(
        f=("CF:= CF+1;", "INT K; K:= K+1; CF:= CF + (IF K>CF THEN 1 ELSE 0);")
    ),
    "the data in the model": job(start=(":= 10", ":= 2×TOBS[NOBS] + PARL[1] + X")),
    "a JOB that alters its arguments": job(
        OWN_JOB.format("ITMAX:= ITMAX-12", ""), CALL.replace(",4,", ",16,")
    ),
    "a JOB that calls OUTC": job(OWN_JOB.format("", "OUTC")),
    "OUTC after JOB": job(main=f"OUTC; {CALL}; OUTC"),
    "an OUTC that prints nothing": job("PROC OUTC; CF:= CFY:= CFP:= 0;"),
    "a data procedure that sets a variable": job(
        f"REAL D; PROC READ OBS AND PAR{DATA}; BEGIN INT I; {READING}; D:= 2×T[M] END;",
        f"D:= 20; {CALL}",
        start=("10", "D"),
    ),
    "one that fills an array of NOBS": job(
        f"ARRAY W[1:NOBS]; PROC MINE{DATA}; BEGIN INT I; {READING}; W[M]:= 10 END;",
        f"ODEPAREST(1,READ,1,MINE,{CONTROLS})",
        start=("10", "W[NOBS]"),
    ),
    "one that calls the paper's": job(
        f"PROC MINE{DATA}; READ OBS AND PAR{DATA};", f"ODEPAREST(1,READ,1,MINE,{CONTROLS})"
    ),
    "JOB under a condition": job(main=f"IF TIME<0 THEN PRINT(READ) ELSE {CALL}"),
    "JOB as a parameter": job(f"PROC RUN(Q); Q(1,READ,1,{CONTROLS});", "RUN(JOB)"),
    "the model inside a procedure": "PROC FIT(D); VAL D; " + job(start=("10", "D")) + "; FIT(10)",
}
TWO_RUNS = {
    "a for statement": job("INT K;", f"FOR K:= 1,2 DO {CALL}"),
    "the model's own counter": job(
        "INT I;", f"FOR I:= 1 STEP 1 UNTIL 2 DO {CALL}", start=("OUTC", "FOR I:= 7 DO OUTC")
    ),
    "a jump": job("INT K;", f"K:= 0; L: {CALL}; K:= K+1; IF K<2 THEN GOTO L"),
    "recursion": job(f"PROC RUN(K); IF K>0 THEN BEGIN RUN(K-1); {CALL} END;", "RUN(2)"),
    "two blocks with a model each": f"BEGIN {job()}; {job()} END",
    "ODEPAREST twice, then OUTC": job(main=f"ODEPAREST(1,READ,1,DATA,{CONTROLS});" * 2 + "OUTC"),
}


@pytest.mark.parametrize("name", ONE_RUN | TWO_RUNS)
def test_an_idiom_has_its_effect(name, plain, run_job):
    runs = 1 + (name in TWO_RUNS)
    assert run_job((ONE_RUN | TWO_RUNS)[name], TAPE * runs) == (0, plain * runs, "")


def test_the_tape_says_how_many_runs_there_are(plain, run_job):
    main = f"FOR K:= READ WHILE K>0 DO JOB(1,K,1,{CONTROLS})"
    assert run_job(job("INT K;", main), TAPE * 2 + "0") == (0, plain * 2, "")


def test_a_data_procedure_may_lower_the_sizes(plain, run_job):
    data = f"PROC MINE{DATA}; BEGIN INT I; M:= READ; K:= 1; {READING} END;"
    out = run_job(job(data, f"ODEPAREST(1,50,3,MINE,{CONTROLS})"), TAPE).out
    assert out.partition("THE OBSERVATIONS")[2] == plain.partition("THE OBSERVATIONS")[2] != ""


def test_a_data_procedure_that_prints_replaces_the_table(plain, run_job):
    data = f"PROC READ OBS AND PAR{DATA}; BEGIN INT I; {READING}; PRINTTEXT({{MINE}}) END;"
    expected = re.sub(r"(?s)\nTHE OBSERVATIONS.*?(?= +EVALUATIONS)", "MINE\n", plain, count=1)
    assert run_job(job(data), TAPE).out == expected


def test_text_stands_around_the_run_and_the_estimates_can_be_read(plain, run_job):
    main = f"PRINTTEXT({{RUN 3}}); {CALL}; NLCR; FL(PAR[1])"
    estimate = re.findall(r"PARAMETER VALUE +(.*)", plain)[-1]
    assert run_job(job(main=main), TAPE).out == f"RUN 3\n{plain}{estimate}\n"


@pytest.mark.parametrize("mode", [INTERPRETED, COMPILED])
def test_the_model_prints_between_the_iterations(mode, plain, run_job):
    printing = job(
        start=("OUTC", "OUTC; PR({START})"), f=("CF:= CF+1", "CF:= CF+1; IF CF=9 THEN PR({NINE})")
    )
    with using_mode(mode):
        out = run_job(printing, TAPE).out
    assert out == re.sub(r"(?m)^ {100}.*[\dP]\n(?=.|\n)", r"\g<0>START\nNINE\n", plain)


@pytest.mark.parametrize("mode", [INTERPRETED, COMPILED])
def test_a_jump_out_of_the_model_ends_that_run_only(mode, plain, run_job):
    main = f"B:= TRUE; {CALL}; PR({{NEVER}}); AWAY: PR({{AWAY}}); B:= FALSE; {CALL}"
    with using_mode(mode):
        out = run_job(
            job("BOOL B;", main, f=("CF+1", "CF+1; IF B ∧ X>2 THEN GOTO AWAY")), TAPE * 2
        ).out
    assert out == plain[: plain.index("FP\n") + 3] + "AWAY\n" + plain


@pytest.mark.parametrize("mode", [INTERPRETED, COMPILED])
def test_what_the_model_assigns_to_par_and_y_has_its_effect(mode, plain, run_job):
    first_estimate = job(
        "BOOL B;", f"B:= TRUE; {CALL}", start=("OUTC", "IF B THEN PAR[1]:= 1; B:= FALSE; OUTC")
    )
    first_state = job(
        start=(":= 10", ":= 10; Y[0,1]:= 3"), f=("CF+1", "CF+1; IF X=0 THEN Y[0,1]:= 10")
    )
    with using_mode(mode):
        assert run_job(first_state, TAPE).out == plain
        out = run_job(first_estimate, TAPE.replace("0 1 5", "0 3 5")).out
    assert out.partition("EVALUATIONS")[2] == plain.partition("EVALUATIONS")[2] != ""


def test_both_modes_give_the_same_bits(run_job):
    rate = "(PAR[1]×EXP(LN(Y[0,1]))↑1.01/SQRT(1+SIN(X)↑2))"
    main = f"{CALL}; PRINT(PAR[1]×2↑36 - ENTIER(PAR[1]×2↑36))"
    runs = []
    for mode in (INTERPRETED, COMPILED):
        with using_mode(mode):
            runs.append(run_job(job(main=main, f=(RATE, rate)), TAPE))
    assert runs[0] == runs[1]
    assert runs[0].status == 0
