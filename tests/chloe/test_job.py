"""``chloe run``: the three routines as a Fortran job calls them, and BRLESC's extensions."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import curve_fit

from tests.shared.jobs import EXAMPLES, numbers, punch, run

REFERENCE = Path(__file__).parents[2] / "reference_outputs" / "chloe" / "drag_left.json"

pytestmark = pytest.mark.usefixtures("gfortran")

# y' = -k y, or y' = 0 whatever k is.
DECAY = """
    DIMENSION A(1,9),X(9),C(2),EI(2,2),U(2,1,9),R(1,9),Y(1,9),RMS(1)
    EXTERNAL DE $ COMMON ON
    READ(5,*)ON,N4,(X(M),A(1,M),M=1,N4),C $ PRINT *,'BEFORE'
    CALL CHLOE(DE,1,1,2,N4,A,X,0.0,C,EI,U,R,Y,RMS,IC)
    PRINT *,IC,C,(U(1,1,M),U(2,1,M),Y(1,M),R(1,M),M=1,N4) $ END
    SUBROUTINE DE(N22,XB,V,DER) $ DIMENSION V(4),DER(2) $ COMMON ON
    DER(1)=-ON*V(3)*V(1) $ DER(2)=-ON*(V(3)*V(2)+V(4)*V(1)) $ END
"""


@pytest.fixture(scope="module")
def decay(tmp_path_factory):
    return punch(tmp_path_factory.mktemp("job") / "decay.f", DECAY)


def test_the_example_prints_the_constants_of_the_restored_listing():
    deck = (EXAMPLES / "chloe" / "drag.dat").read_text()
    done = run("chloe", EXAMPLES / "chloe" / "drag.f", input=deck)
    assert (done.returncode, done.stderr) == (0, "")
    figures = {f["name"]: f["printed"] for f in json.loads(REFERENCE.read_text())["figures"]}
    calls = re.findall(r"^    (\d) (.*) \S+$", done.stdout, re.MULTILINE)
    assert len(calls) == int(figures["calls"])
    for call, printed in calls:
        t0, v0, *drag = (float(figures[f"call {call} C({k})"]) for k in (1, 2, 3, 4))
        assert printed.split() == [f"{t0:.7f}", f"{v0:.4f}", *(f"{c / 0.002:.6f}" for c in drag)]


def test_the_output_arrays_have_the_listings_layout(decay):
    x = np.array([1.0, 2.0, 3.0, 4.0])
    y = 2 * np.exp(-0.5 * x)
    data = " ".join(map(str, np.column_stack([x, y + 0.01]).ravel()))
    done = run("chloe", decay, input=f"1 4 {data} 2 0.5\n")
    ic, _, _, *arrays = numbers(done.stdout.removeprefix(" BEFORE"))
    expected = np.column_stack([y / 2, -x * y, y, np.full(4, 0.01)])
    assert ic == 1
    np.testing.assert_allclose(arrays, expected.ravel(), atol=1e-4)  # MERSON's Q


def test_singular_matrix_is_printed_in_order_with_the_jobs_lines(decay):
    lines = run("chloe", decay, input="0 3 1 1 2 1 3 1 2 0.5\n").stdout.splitlines()
    assert lines[:2] == [" BEFORE", " SINGULAR MATRIX"]
    assert numbers(lines[2])[:3] == [2, 2, 0.5]


@pytest.mark.parametrize(
    ("deck", "message"),
    [
        ("1 2 1 1 2 1 2 0.5", "N4 must be at least 3, not 2"),
        ("1 3 1 1 2 NaN 3 1 2 0.5", "A(1,2) is nan"),
    ],
)
def test_a_call_that_cannot_be_carried_out_ends_the_job(decay, deck, message):
    done = run("chloe", decay, input=f"{deck}\n")
    assert (done.returncode, done.stdout) == (2, " BEFORE\n")
    assert f"decay.f, line 4: CHLOE: {message}" in done.stderr


def test_merson_and_matinv_work_in_the_jobs_own_arrays(tmp_path):
    text = """
        DIMENSION Y(3),F(2),A(3,3),C(2) $ EXTERNAL SPRING
        DATA Y/0.,1.,9./,A/4.,2.,7.,1.,3.,7.,6.,8.,7./,C/6.,8./
        X=0. $ H=.1 $ CALL MERSON(SPRING,2,X,1.,Y,F,H,-1.,1E-10)
        PRINT *,X,Y
        CALL MATINV(A,2,C,3,2,DET) $ PRINT *,A,C,DET
        CALL MATINV(A,2,C,3,1,DET) $ PRINT *,C
        END
        SUBROUTINE SPRING(N,X,Y,F) $ DIMENSION Y(1),F(1)
        F(1)=Y(N) $ F(2)=-Y(N+1)*Y(1) $ END
    """
    lines = run("chloe", punch(tmp_path / "job.f", text)).stdout.splitlines()
    assert numbers(lines[0]) == pytest.approx([1, math.sin(3) / 3, math.cos(3), 9], abs=1e-8)
    assert numbers(lines[1]) == pytest.approx([0.3, -0.2, 7, -0.1, 0.4, 7, 1, 2, 7, 6, 8, 10])
    assert numbers(lines[2]) == pytest.approx([32, 36])


def test_a_jobs_own_routine_takes_the_place_of_ours(tmp_path):
    text = """
        CALL MATINV(A) $ PRINT *,A,SIGN1(2) $ END
        SUBROUTINE MATINV(A) $ A=5. $ END
        FUNCTION SIGN1(K) $ SIGN1=3*K $ END
    """
    assert numbers(run("chloe", punch(tmp_path / "job.f", text)).stdout) == [5, 6]


def test_the_extensions_of_section_six(tmp_path):
    text = """
        DIMENSION V(3) $ LOGICAL P,Q
        V(I)=I=2 $ A=K=2.5 $ P=Q=A.GT.K
        PRINT *,V,A,K,MERGE(1,0,P.AND.Q)
        DO 1 J=1,3 $ IF(J.EQ.2)GOTO 1 $ S=S+J
        1 T=V(J)=S
        IF(S.LT.0.)S=T=0. $ PRINT *,V,T
        PRINT *,SIGN1(-3),SIGN1(0.),SIGN1(SIGN1(K)*1E-300),1./3.
        END
    """
    lines = run("chloe", punch(tmp_path / "job.f", text)).stdout.splitlines()
    assert list(map(numbers, lines)) == [[0, 2, 0, 2.5, 2, 1], [1, 1, 4, 4], [-1, 0, 1, 1 / 3]]


# Nine points near 2 exp(-0.4 x). DE reads the rate from the caller's own C.
FIT = """
    DIMENSION A(1,9),X(9),EI(2,2),U(2,1,9),R(1,9),Y(1,9),RMS(1)
    COMMON C(2) $ EXTERNAL DE $ C(1)=1.5 $ C(2)=.3
    DO 1 M=1,9 $ X(M)=M
    1 A(1,M)=2*EXP(-.4*M)+.01*(-1)**M
    2 CALL CHLOE(DE,1,1,2,9,A,X,0.0,C,EI,U,R,Y,RMS,IC)
    IF(IC.EQ.1)GOTO 2 $ PRINT *,IC,C,RMS,EI $ END
    SUBROUTINE DE(N22,XB,V,DER) $ DIMENSION V(4),DER(2) $ COMMON C(2)
    DER(1)=-C(2)*V(1) $ DER(2)=-C(2)*V(2)-V(4)*V(1) $ END
"""
TIMES = np.arange(1.0, 10)
LEVELS = 2 * np.exp(-0.4 * TIMES) + 0.01 * (-1) ** TIMES


def test_de_may_read_the_callers_constants(tmp_path):
    ic, start, rate, rms, *_ = numbers(run("chloe", punch(tmp_path / "job.f", FIT)).stdout)
    squares = ((start * np.exp(-rate * TIMES) - LEVELS) ** 2).sum()
    assert (ic, rms) == (0, pytest.approx(math.sqrt(squares / 7), rel=1e-6))


def test_func_may_read_the_x_that_merson_advances(tmp_path):
    text = """
        DIMENSION Y(1),F(1) $ EXTERNAL RAMP $ COMMON X $ X=0. $ H=.1
        CALL MERSON(RAMP,1,X,3.,Y,F,H,-1.,1E-8) $ PRINT *,Y $ END
        SUBROUTINE RAMP(N,T,Y,F) $ COMMON X $ F=X $ END
    """
    assert numbers(run("chloe", punch(tmp_path / "job.f", text)).stdout) == pytest.approx([4.5])


# One step of Euler's method, with which the model becomes 2 (1 - rate)**x.
OWN_MERSON = """
    SUBROUTINE MERSON(FUNC,N,X,Z,Y,F,H,HMIN,E) $ DIMENSION Y(N),F(N)
    CALL FUNC(N,X,Y,F) $ Y=Y+(Z-X)*F $ X=Z $ END
"""
# It solves the equations, and leaves a matrix that is not symmetric.
OWN_MATINV = """
    SUBROUTINE MATINV(A,N,C,NMAX,K,DET) $ DIMENSION A(NMAX,N),C(N)
    DET=A(1,1)*A(2,2)-A(1,2)*A(2,1) $ T=(A(2,2)*C(1)-A(1,2)*C(2))/DET
    C(2)=(A(1,1)*C(2)-A(2,1)*C(1))/DET $ C(1)=T
    A(1,1)=K $ A(2,1)=2 $ A(1,2)=3 $ A(2,2)=4 $ END
"""


@pytest.mark.parametrize("words", [(), ("-lm",)], ids=["loaded", "linked"])
def test_chloe_calls_a_jobs_own_merson_and_matinv(tmp_path, words):
    done = run("chloe", punch(tmp_path / "job.f", FIT + OWN_MERSON[1:] + OWN_MATINV[1:]), *words)
    best = curve_fit(lambda x, start, rate: start * (1 - rate) ** x, TIMES, LEVELS, [2, 0.3])[0]
    ic, start, rate, _, *inverse = numbers(done.stdout)
    assert (ic, inverse, done.stderr) == (0, [1, 2, 3, 4], "")
    assert [start, rate] == pytest.approx(best, rel=1e-4)


def test_an_own_matinv_that_chloe_cannot_call_is_refused(tmp_path):
    done = run("chloe", punch(tmp_path / "job.f", FIT + "    SUBROUTINE MATINV(A,N) $ END"))
    assert done.returncode == 2
    assert "line 9: CHLOE calls MATINV(A,N,C,NMAX,K,DET)" in done.stderr
