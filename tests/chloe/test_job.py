"""``chloe run``: the three routines as a Fortran job calls them, and BRLESC's extensions."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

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
