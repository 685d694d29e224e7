"""The meaning of ALGOL statements, and what is refused."""

import math
import re
import signal
from unittest import mock

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from legacyfit._runtime.modes import COMPILED, INTERPRETED, using_mode
from odeparest_py._job import process
from odeparest_py._job.compiler import compile_job
from odeparest_py._job.kinds import REAL
from odeparest_py._job.library import BUILTINS
from odeparest_py._job.names import service
from odeparest_py._job.tape import Reel, Tape
from tests.odeparest.algol_jobs import example, within_body

JOB, TAPE = example("barnes")


def result_of(statements):
    """Return Z after `statements`, which is the same in both modes."""
    results = []
    keep = service(lambda process, value: results.append(value), REAL)
    with mock.patch.dict(BUILTINS, keep=keep):
        program = compile_job(f"REAL Z; INT I, J; BEGIN {statements} END; KEEP(Z)").program
    for mode in (INTERPRETED, COMPILED):
        with using_mode(mode):
            process.Process(program, "job", Tape(Reel("tape", "3 1 2 4"))).run()
    assert results[0] == results[1]
    return results[0]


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
    "READ×10 + READ": 31,
    "EVEN(4) + 10×EVEN(-3)": -9,
}


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_expressions(expression):
    assert result_of(f"Z:= {expression}") == EXPRESSIONS[expression]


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
        ("Z:= 1; IF FALSE THEN Z:= 2; IF Z=1 THEN ELSE Z:= 3", 1),
        ("IF 0>0 THEN Z:= 1 ELSE IF 0<0 THEN Z:= 2 ELSE Z:= 3", 3),
        ("Z:= 1; BEGIN REAL Z; Z:= 2 END OF THE INNER BLOCK", 1),
        ("ARRAY A, B[-1:2, 2:READ]; A[-1, 3]:= 4; B[-1, 2.6]:= 5; Z:= A[-1, 3]×B[-1, 3]", 20),
        ("REAL E; E:= 6; Z:= E-4", 2),
        ("OWN REAL RATE 1; RATE1:= 3; COMMENT END; Z:= RA TE 1", 3),
    ],
)
def test_statements(statements, expected):
    assert result_of(statements) == expected


MAN_OR_BOY = """
REAL PROC A(K,X1,X2,X3,X4,X5); VAL K; INT K; REAL X1,X2,X3,X4,X5;
BEGIN REAL PROC B; BEGIN K:= K-1; B:= A:= A(K,B,X1,X2,X3,X4) END;
  IF K≤0 THEN A:= X4+X5 ELSE B
END;
Z:= A({},1,-1,-1,1,0)"""

PROGRAMS = {
    "value and name": (
        "PROC Q(A,B); VAL A; REAL A,B; BEGIN A:= A+1; B:= B+A END; I:= 1; Z:= 10; Q(I,Z); Z:= Z+I",
        13,
    ),
    "a name is evaluated at each use": ("REAL PROC TWO(A); TWO:= A+A; Z:= TWO(READ)", 4),
    "a value is evaluated once": ("REAL PROC TWO(A); VAL A; REAL A; TWO:= A+A; Z:= TWO(READ)", 6),
    "Jensen's device": (
        """REAL PROC TOTAL(K,M,T); VAL M; INT K,M; REAL T;
        BEGIN REAL S; S:= 0; FOR K:= 1 STEP 1 UNTIL M DO S:= S+T; TOTAL:= S END;
        Z:= TOTAL(I,3,TOTAL(J,I,I×J))""",
        25,
    ),
    "the swap that fails": (
        """INT ARRAY A[1:3]; PROC SWAP(U,V); BEGIN INT T; T:= U; U:= V; V:= T END;
        A[1]:= 3; A[3]:= 7; I:= 1; SWAP(I,A[I]); Z:= 100×I + 10×A[1] + A[3]""",
        331,
    ),
    "an integer by name is rounded": ("PROC SET(A); REAL A; A:= 2.6; SET(I); Z:= I", 3),
    "an integer by value is rounded": ("PROC Q(K); VAL K; INT K; Z:= K; Q(2.6)", 3),
    "an integer function": ("INT PROC Q; Q:= 2.6; Z:= Q", 3),
    "recursion": ("INT PROC FAC(K); VAL K; FAC:= IF K=0 THEN 1 ELSE K×FAC(K-1); Z:= FAC(6)", 720),
    "mutual recursion": (
        """BOOL PROC EV(K); VAL K; INT K; EV:= IF K=0 THEN TRUE ELSE OD(K-1);
        BOOL PROC OD(K); VAL K; INT K; OD:= IF K=0 THEN FALSE ELSE EV(K-1);
        Z:= IF OD(7) ∧ ¬EV(7) THEN 1 ELSE 0""",
        1,
    ),
    "a procedure as a parameter": (
        """REAL PROC TWICE(G,U); REAL PROC G; TWICE:= G(G(U)); REAL PROC SQ(U); SQ:= U×U;
        Z:= TWICE(SQ,3) + TWICE(SQRT,16)""",
        83,
    ),
    "it keeps its own frame": (
        """PROC Q(K,G); VAL K; INT K; PROC G;
        BEGIN PROC MINE; Z:= K; IF K=1 THEN Q(2,MINE) ELSE G END; Q(1,NLCR)""",
        1,
    ),
    "a Boolean without a specification": (
        "BOOL B; PROC Q(U,V); U:= V; Q(B,1<2); Z:= IF B THEN 1 ELSE 0",
        1,
    ),
    "parameter delimiters": ("PROC Q(A) PLUS:(B); Z:= A+B; Q(1) WITH:(2)", 3),
    "a keyword in a name": ("PROC SET AND DO; Z:= 4; SET AND DO", 4),
    "arrays by value and by name": (
        """ARRAY A,B[0:1]; PROC Q(U,V); VAL U; INT ARRAY U; ARRAY V;
        BEGIN U[0]:= 5; V[0]:= U[0] + U[1] END; A[0]:= 1; A[1]:= 1.6; Q(A,B); Z:= 10×A[0] + B[0]""",
        17,
    ),
    "dynamic arrays": (
        """REAL PROC Q(K); VAL K; INT K;
        BEGIN ARRAY A[1:K]; A[K]:= K; Q:= (IF K>1 THEN Q(K-1) ELSE 0) + A[K] END;
        I:= READ; BEGIN ARRAY A[1:I]; A[I]:= Q(4); Z:= A[3] END""",
        10,
    ),
    "own": (
        """INT PROC NEXT; BEGIN OWN INT K; OWN ARRAY A[1:1]; K:= K+1; NEXT:= A[1]:= A[1]+K END;
        NEXT; NEXT; Z:= NEXT""",
        6,
    ),
    "an own array that grows": (
        """PROC Q(K); VAL K; BEGIN OWN ARRAY A[-K:K]; A[K]:= K; Z:= SUM(J,1,K,A[J]) END;
        FOR I:= 1 STEP 1 UNTIL 5 DO Q(I)""",
        15,
    ),
    "labels": ("Z:= 0; AGAIN: Z:= Z+1; IF Z<4 THEN GO TO AGAIN; GOTO 007; Z:= 0; 7:", 4),
    "into a compound statement": ("Z:= 1; GOTO L; IF FALSE THEN BEGIN Z:= 5; L: Z:= Z+1 END", 2),
    "out of a loop": ("FOR I:= 1,2 STEP 1 UNTIL 9 DO IF I=4 THEN GOTO OUT; OUT: Z:= I", 4),
    "to the end of its body": (
        "Z:= 0; FOR I:= 1,2,3 DO BEGIN IF I=2 THEN GOTO END RUN; Z:= Z+I; END RUN: END",
        4,
    ),
    "out of functions": (
        """REAL PROC Q(K); VAL K; BEGIN ARRAY A[1:99]; IF K=0 THEN GOTO OUT; Q:= 1 + Q(K-1) END;
        Z:= 0; FOR I:= 1,2 DO Z:= 5 + Q(3); OUT: Z:= Z+I""",
        1,
    ),
    "to the label of the right call": (
        """PROC Q(K,L); VAL K; INT K; LABEL L;
        BEGIN IF K<3 THEN Q(K+1,IF K=1 THEN MINE ELSE L); GOTO L; MINE: Z:= K END;
        Q(1,DONE); Z:= 10×Z; DONE:""",
        10,
    ),
    "switches": (
        """SWITCH S:= A, T[I], IF I=1 THEN A ELSE C; SWITCH T:= C, B; I:= 2; Z:= 0; GOTO S[2];
        A: Z:= Z+100; B: Z:= Z+10; GOTO S[3]; Z:= 0; C: Z:= Z+1""",
        11,
    ),
    "a switch as a parameter": (
        "SWITCH S:= A,B; PROC Q(W,K); GOTO W[K]; Z:= 1; Q(S,2); A: Z:= 5; B: Z:= Z+1",
        2,
    ),
    "a label by value": (
        """SWITCH S:= A,B; PROC Q(L); VAL L; LABEL L; BEGIN I:= 1; GOTO L END;
        I:= 2; Z:= 1; Q(S[I]); A: Z:= 5; B:""",
        1,
    ),
    "the job's SUM comes first": ("REAL PROC SUM(A,B); SUM:= A+B; Z:= SUM(1,2)", 3),
    "a library procedure with a code body": (
        """ARRAY A[1:2]; REAL PROC VECVEC(L,U,S,A,B); "CODE" 34010;
        A[1]:= 3; A[2]:= 4; Z:= VECVEC(1,2,0,A,A)""",
        25,
    ),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_programs(name):
    statements, expected = PROGRAMS[name]
    assert result_of(statements) == expected


@pytest.mark.parametrize(("k", "expected"), [(0, 1), (4, 1), (7, -1), (10, -67)])
def test_man_or_boy(k, expected):
    """Knuth (1964)."""
    assert result_of(MAN_OR_BOY.format(k)) == expected


def test_blocks_give_back_their_arrays():
    body = "BEGIN BEGIN ARRAY A[1:#3]; A[1]:= I; Z:= A[1]; IF EVEN(I)=1 THEN GOTO L END; L: END"
    with mock.patch.object(process, "MAX_MEMORY", 3000):
        assert result_of(f"PROC Q; FOR I:= 1 STEP 1 UNTIL 9 DO {body}; Q") == 9


MATRIX = np.array([[1.0, 2, 0], [4, 1, 3], [2, 5, 7]])
VECTOR = np.array([1.0, -2, 3])
SYMMETRIC = np.triu(MATRIX) + np.triu(MATRIX, 1).T


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("Z:= VECVEC(1,2,1,B,B)", VECTOR[:2] @ VECTOR[1:]),
        ("Z:= MATVEC(1,3,2,A,B)", MATRIX[1] @ VECTOR),
        ("Z:= TAMVEC(1,3,2,A,B)", MATRIX[:, 1] @ VECTOR),
        ("Z:= MATMAT(1,3,1,2,A,A)", (MATRIX @ MATRIX)[0, 1]),
        ("Z:= TAMMAT(1,3,1,2,A,A)", (MATRIX.T @ MATRIX)[0, 1]),
        ("Z:= MATTAM(1,3,1,2,A,A)", (MATRIX @ MATRIX.T)[0, 1]),
        ("ELMVEC(1,1,2,B,B,2); Z:= B[1]", 7),
        ("ELMROW(1,3,1,2,A,A,2); Z:= A[1,3]", 6),
        ("ELMCOL(1,3,1,2,A,A,2); Z:= A[3,1]", 12),
        ("ELMCOLVEC(1,3,2,A,B,2); Z:= A[3,2]", 11),
        ("ICHROW(1,3,1,2,A); Z:= 10×A[1,3] + A[2,1]", 31),
        ("ICHCOL(1,3,1,2,A); Z:= 10×A[3,1] + A[3,2]", 52),
        ("Z:= DET(A,3,K)", np.linalg.det(MATRIX)),
        ("DET(A,3,K); SOL(A,3,K,B); Z:= B[2]", np.linalg.solve(MATRIX, VECTOR)[1]),
        ("Z:= DETINV(A,3); Z:= Z×A[1,2]", np.linalg.det(MATRIX) * np.linalg.inv(MATRIX)[0, 1]),
        (
            "I:= LSQDEC(A,3,2,C,C,K); LSQSOL(A,3,2,C,K,B); Z:= I×B[1]",
            2 * np.linalg.lstsq(MATRIX[:, :2], VECTOR)[0][0],
        ),
        ("I:= QRISYM(A,3,C,B); Z:= I + SUM(J,1,3,A[2,J]×C[J]×A[3,J])", SYMMETRIC[1, 2]),
    ],
)
def test_the_librarys_vectors_and_matrices(statements, expected):
    given = [f"A[{i + 1},{j + 1}]:= {value}" for (i, j), value in np.ndenumerate(MATRIX)]
    given += [f"B[{i}]:= {value}" for i, value in enumerate(VECTOR, 1)]
    declarations = "ARRAY A[1:3,1:3], B, C[0:3]; INT ARRAY K[1:3]"
    assert result_of("; ".join([declarations, *given, statements])) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("FIXT(3,2,-20); ABSFIXT(3,2,-.5); FIXT(2,0,0); PRINTTEXT({|})", " -20.00     .50  +0 |"),
        ("FIXT(1,0,12.5); FIXT(0,2,.5)", "+.1250000000000e+  2 +.50"),
        ("FLOT(3,1,-1234); FLOT(3,1,#12)", "-.123e+4 +.1000000000000e+ 13"),
        ("PRINT(16); PRINT(.5)", " " * 11 + "+16" + " " * 7 + "+.5000000000000e-  0"),
        ("SPACE(6); TAB; SPACE(7); TAB; FIXT(2,0,PRINTPOS)", " " * 24 + "+24"),
        ("NLCR; CARRIAGE(2); FIXT(1,0,LINENUMBER)", "\n\n\n+4"),
        ("PRINTTEXT({A}); NEW PAGE; FIXT(1,0,LINENUMBER)", "A\n\n+1"),
        ("SPACE(142); PRINTTEXT({ABC})", " " * 142 + "AB\nC"),
        ("SPACE(142); FIXT(1,0,1)", "\n+1"),
        ("PRINTTEXT({A}); EXIT; PRINTTEXT({B})", "A"),
        ("PRINTTEXT({A {B}; END})", "A {B}; END"),
        ("PRINTTEXT('('A,B')'); PRINTTEXT(\"(\"C\")\"); PRINTTEXT(|<D|>)", "A,BCD"),
        ('PRINTTEXT("END"); PRINTTEXT("TRUE"); PRINTTEXT("("); PRINTTEXT(")")', "ENDTRUE()"),
        ("PROC Q(S,T); STRING T; PRINTTEXT(IF TRUE THEN T ELSE S); Q({A},'OK')", "OK"),
        ("PF({K},2)", "\nK       +.20000e+  1"),
    ],
)
def test_output_has_the_layout_of_the_el_x8(statements, expected, run_job):
    assert run_job(statements, "") == (0, expected + "\n", "")


@pytest.mark.parametrize(
    ("job", "notice"),
    [
        ("SWITCH S:= L; GOTO S[2]; PRINT(1); L:", "line 1: the switch S has no label 2"),
        ("PROC Q(A); REAL A NLCR; PRINT(A); Q(1)", "line 1: A NLCR is specified, but is no"),
        ("BEGIN REAL A; A:= 1 END; PRINT(A)", "line 1: A is used outside the block"),
        (
            "IF TRUE THEN BEGIN PRINT(1) END\nPRINT(2)",
            "line 1: what follows END is a comment, and is not run",
        ),
    ],
)
def test_what_is_doubtful_is_noticed(job, notice, run_job):
    status, out, err = run_job(job, "")
    assert (status, out.split()) == (0, ["+1"])
    assert notice in err


CALL = "JOB(2,READ,3"
OWN_DATA = "PROC D(M,T,C,O,K,A,B,U); {}; ODEPAREST(2,READ,3,D"
REFUSALS = [
    ("CF:= CF+1", "ZZ:= 1", "line 9: ZZ is an unknown name"),
    ("CF:= CF+1", "F[1]:= TAN(X)", "line 9: TAN is an unknown name"),
    ("CF:= CF+1", "GO TO OUT", "line 9: OUT is an unknown name"),
    ("CF:= CF+1", "GO TO M; FOR I:= 1 DO M:", "line 9: the jump to M leads into a for"),
    ("CF:= CF+1", "GO TO X", "line 9: at X, a number stands where a label is needed"),
    ("CF:= CF+1", "L: L:", "line 9: L is declared twice"),
    ("CF:= CF+1", "PRINTTEXT(1)", "line 9: at 1, a number stands where a string"),
    ("CF:= CF+1", "F[1]:= NLCR", "line 9: at NLCR, a procedure without a value stands"),
    ("CF:= CF+1", "REAL PROC G; ; F[1]:= G", "line 9: G is used, but the job gives it no value"),
    ("CF:= CF+1", "REAL PROC G; G:= 1; G:= 2", "line 9: at G, a procedure stands where a variable"),
    ("CF:= CF+1", "PROC G(A); ; G(1,2)", "line 9: G takes 1 parameter(s), not 2"),
    ("CF:= CF+1", "PROC G(A); A(1);\nG(NLCR)", "line 9: the procedure NLCR takes 0 parameter(s)"),
    ("CF:= CF+1", "PROC G(A); A:= 1; G(X)", "line 9: at A, an expression stands where a variable"),
    ("CF:= CF+1", "PROC G(A); F[1]:= A; G(TRUE)", "line 9: at A, a truth value stands where"),
    ("CF:= CF+1", "PROC G(A); GOTO A; G(1)", "line 9: at A, a number stands where a label"),
    ("CF:= CF+1", "PROC G(A); A[1]:= 0; G(FY)", "line 9: A takes 2 subscript(s), not 1"),
    ("CF:= CF+1", "PROC G(A); A:= 0; G(OBS[1])", "line 9: OBS can only be read here"),
    (
        "CF:= CF+1",
        "PROC G(A); ARRAY A; ; G(1)",
        "line 9: at 1, an expression stands where an array",
    ),
    (
        "CF:= CF+1",
        "PROC G(A); VAL A; REAL A; ; PROC H(A);\nG(A); H(F)",
        "line 10: at the parameter A",
    ),
    (
        "CF:= CF+1",
        "PROC G; G; G",
        "line 9: the arrays and the calls in progress are over the limit",
    ),
    ("CF:= CF+1", "F[1]:= VECVEC(1,3,0,F,F)", "line 9: the subscript 3 of a is outside 1:2"),
    ("CF:= CF+1", "DETINV(FY,3)", "line 9: DETINV needs its array A[1:3,1:3], but it has the"),
    ("CF:= CF+1", "SOL(FY,2,F,F)", "line 9: the array P of SOL does not hold pivots"),
    ("CF:= CF+1", "SPACE(1/0)", "line 9: SPACE is given 1.79769e+308 for an integer"),
    ("CF:= CF+1", "ARRAY A[1:0/0]; A[1]:= 0", "line 9: a bound of A is not a finite number"),
    ("CF:= CF+1", "JOB(2,9,3,9,1,1,9,TRUE,1)", "line 9: ODEPAREST is called while it is running"),
    (
        "REAL R;\n  BEGIN CF",
        "REAL R CF:= 1;\n  BEGIN CF",
        "line 8: ':=' cannot stand in the heading",
    ),
    ("₁₀-4", "EPS", "line 29: EPS is an unknown name"),
    ("CF:= CF+1", "REAL Q; F[1]:= Q", "line 9: Q is used, but the job gives it no value"),
    ("CF:= CF+1", "REAL Q, Q", "line 9: Q is declared twice"),
    ("CF:= CF+1", "PARL[1]:= 1", "line 9: PARL can only be read"),
    ("CF:= CF+1", "N:= 1", "line 9: N can only be read"),
    ("CF:= CF+1", "F[1]:= YMAX[1]", "line 9: the subscript 1 of YMAX is outside 1:0"),
    ("CF:= CF+1", "F[1]:= Y[1]", "line 9: Y takes 2 subscript(s), not 1"),
    ("CF:= CF+1", "F[1]:= PAR(1)", "line 9: PAR is a variable"),
    ("CF:= CF+1", "F[1]:= 1 + (X>0)", "line 9: at X, a truth value stands where a number"),
    ("CF:= CF+1", "IF X THEN CF:= 1", "line 9: at X, a number stands where a truth value"),
    ("CF:= CF+1", "F[1]:= (1 + X", "line 9: ';' cannot stand here"),
    ("CF:= CF+1", "F[1]:= #999", "line 9: #999 is too large"),
    ("CF:= CF+1", "F[3]:= 0", "line 9: the subscript 3 of F is outside 1:2"),
    ("CF:= CF+1", "IF X>1 THEN FY[1,-#9]:= 0", "line 9: the subscript -1e+09 of FY is outside"),
    ("CF:= CF+1", "F[1]:= PAR[0/0]", "of PAR is outside 1:3"),
    ("CF:= CF+1", "FOR I:= 1 WHILE TRUE DO", "line 9: a loop has not ended at the limit"),
    ("CF:= CF+1", "ARRAY A[1:#6,1:#6]; A[1,1]:= 0", "line 9: the arrays and the calls in"),
    ("CF:= CF+1", "CF:= " + "(" * 101 + "1" + ")" * 101, "line 9: statements and expressions are"),
    ("CF:= CF+1", "CF:= " + "-" * 2000 + "1", "nested deeper than the limit of 100"),
    ("CF:= CF+1", "CF:= " + "(" * 50_000 + "1" + ")" * 50_000, "the limit of 100,000 symbols"),
    ("CF:= CF+1", "FOR I:= 1,2,3,4,5 DO " * 30, "line 9: a loop has not ended at the limit"),
    ("CF:= CF+1", "A " * 200, "line 9: a name or number is over the limit"),
    ("CF:= CF+1", " " * 1_000_000, "larger than the limit of 1,000,000 bytes"),
    ("Y[0,2]:= 0.3;", "", "line 3: CALL YSTART gives Y[0,2] no finite value"),
    ("YMAX[2]:= 0.5", "YMAX[2]:= 0", "line 3: CALL YSTART gives YMAX[2] no positive value"),
    ("FY[2,1]:= -F12", "FY[2,1]:= 0/0", "line 14: CALL FY gives FY[2,1] no finite value"),
    ("PROC CALL FP", "PROC CALL FQ", "line 29: there is no procedure CALL FP for this call"),
    ("PROC CALL FP", "PROC CALL FY", "line 21: CALL FY is declared on line 14 too"),
    ("CALL F(R); VAL R; REAL R;", "CALL F;", "line 8: CALL F must have one parameter"),
    ("CALL F(R);", "CALL F(R)", "line 8: the heading of CALL F must be"),
    ("OUTC\n  END;", "OUTC\n  END", "line 6: a semicolon is missing"),
    ("5.18)\nEND", "5.18)", "line 1: this BEGIN has no END"),
    ("JOB(2,READ,3,24,0.01,₁₀-4,100,FALSE,5.18)", "", "has no call of JOB or ODEPAREST"),
    ("5.18)", "5.18); PLOT(1)", "line 29: PLOT is an unknown name"),
    (",5.18", "", "line 29: JOB takes 9 parameter(s), not 8"),
    ("JOB(2", "JOB(#6", "line 29: N is 1e+06, not from 1 to the limit of 500"),
    ("₁₀-4", "0", "line 29: eps must be positive"),
    ("FALSE", "0", "line 29: at 0, a number stands where a truth value"),
    (CALL, OWN_DATA.format(""), "line 29: the component 0 of observation 1 is not one of 1:2"),
    (CALL, OWN_DATA.format("M:= 21"), "line 29: the data procedure makes NOBS 21, which is"),
    (CALL, OWN_DATA.format("O[2]:= 0/0"), "line 29: the data procedure gives OBS[2] no finite"),
    (CALL, "ODEPAREST(2,READ,3,1", "line 29: the DATA of ODEPAREST must be the name of"),
]
REFUSALS_WITH_BODY = [
    ("CF:= CF+1", "END", "this END has no BEGIN"),
    ("CF:= CF+1", "F[1]:= H", "line 13: H is used, but the job gives it no value"),
    ("CF:= CF+1", "GOTO END ITERATION", "line 13: END ITERATION is an unknown name"),
]


@pytest.mark.parametrize(
    ("job", "message"),
    [
        pytest.param(job.replace(old, new), message, id=message)
        for job, cases in ((JOB, REFUSALS), (within_body(JOB), REFUSALS_WITH_BODY))
        for old, new, message in cases
    ],
)
def test_a_bad_job_is_refused_by_name_and_line(job, message, run_job, monkeypatch):
    monkeypatch.setattr(process, "MAX_ROUNDS", 10_000)
    monkeypatch.setattr(process, "MAX_MEMORY", 10_000)
    status, out, err = run_job(job, TAPE)
    assert (status, err.count("\n"), "ITERATION" in out) == (2, 1, False)
    assert err.startswith("odeparest: job.alg")
    assert message in err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (TAPE, "", "line 1: the tape ends before the READ on line 29 of the job"),
        ("0 1.3 3", "0 1.3", "line 15: the tape ends before the upper bound of parameter 3 of 3"),
        ("0.35", "NaN", "line 3: 'NaN', read for the value of observation 2 of 20, is not"),
        ("0.35", "-\n0.35", "line 3: '-\\n0', read for the value of observation 2 of 20, is not"),
        ("0.35", "'cold 0.35", "line 3: an apostrophe before the value of observation 2 of 20"),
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
    assert (status, "THE OBSERVATIONS" in out) == (2, False)
    assert err.startswith(f"odeparest: data.tape, {message}")


def test_the_deepest_nesting_allowed_compiles():
    assert result_of("Z:= " + "SUM(I," * 90 + "1" + ",1,1)" * 90) == 1


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_ctrl_c_gets_out_of_a_slow_job(run_job):
    slow = "FOR I:= 1 STEP 1 UNTIL #7 DO"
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
def test_a_damaged_job_runs_or_is_refused_by_line(run_job, place, length, piece):
    job = "".join([*PIECES[:place], piece, *PIECES[place + length :]])
    with mock.patch.object(process, "MAX_ROUNDS", 10_000):
        status, out, err = run_job(job, TAPE)
    assert re.fullmatch(r"(odeparest: \S+, line .*\n)*", err)
    assert "RESIDUALS" in out or err if status == 0 else err
