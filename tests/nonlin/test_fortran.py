"""``nonlin run`` with FUNC, TRANS and LGRANG in Fortran."""

import re

import numpy as np
import pytest

from nonlin_py.__main__ import main as nonlin
from tests.shared.jobs import EXAMPLES, numbers, punch, run

pytestmark = pytest.mark.usefixtures("gfortran")

COMMON = "COMMON X(1500),Y(100),DELTA(15),SS,NOBS,NVAR,NPARM,N,NCONST"


def subroutine(header, body, common=COMMON):
    arrays = header.partition("(")[2].rstrip(")").replace(",", "(15),") + "(100)"
    declarations = f"IMPLICIT REAL*8(A-H,O-$)\n{common}\nDIMENSION {arrays}"
    return f"SUBROUTINE {header}\n{declarations}\n{body}\nEND\n"


def line(common=COMMON):
    return subroutine("FUNC(B,F)", "DO 1 I=1,NOBS\n1 F(I)=B(1)+B(2)*X(I)", common)


def points(count):
    x = np.arange(1.0, count + 1)
    return x, np.round(3 + 0.5 * x + np.sin(x), 4)


def job(folder, source, count=6, nconst=0, rest=""):
    data = "".join(f"{y:10.4f}{x:10.1f}\n" for x, y in zip(*points(count), strict=True))
    limits = f"{count:3}  2  1 1 30 {nconst:2}"
    (folder / "deck").write_text(f"A LINE\n{limits}\n{1.0:10}{1.0:10}\n(2F10.0)\n{data}{rest}")
    return [str(folder / "deck"), str(punch(folder / "func.f", source))]


def estimates(done):
    assert done.returncode == 0, done.stderr
    return numbers(re.findall(r"(.*)\nSUM OF SQUARES", done.stdout)[-1])


def best_line(x, y):
    return pytest.approx(np.polyfit(x, y, 1)[::-1], abs=1e-5)


def test_the_papers_func_prints_what_the_formula_prints():
    deck = EXAMPLES / "nonlin" / "bard.dat"
    done = run("nonlin", deck, EXAMPLES / "nonlin" / "func.f")
    assert estimates(done) == [812.65999, 960.65865]
    assert done.stdout == run("nonlin", deck, "--model", "exp(-b1*x1*exp(-b2/x2))").stdout


def test_func_may_be_modern_fortran(tmp_path):
    source = """
        subroutine func(b, f)
          use iso_fortran_env, only: real64
          implicit none
          real(real64) :: b(15), f(100), x(1500), y(100), delta(15), ss
          integer :: nobs
          common x, y, delta, ss, nobs
          f = line(x(:100))
        contains
          elemental real(real64) function line(t)
            real(real64), intent(in) :: t
            line = b(1) + b(2)*t
          end function line
        end subroutine func
    """
    deck, _ = job(tmp_path, "END")
    done = run("nonlin", deck, punch(tmp_path / "func.f90", source))
    assert estimates(done) == best_line(*points(6))


def test_trans_may_read_on_write_and_change_b_x_y_and_nobs(tmp_path):
    body = """READ(5,*)$SCALE\nWRITE(6,*)'IN TRANS'\nCALL ERRSET(208,256,-1,1)
NOBS=NOBS-1\nB(1)=7\nDO 1 I=1,NOBS\nX(I)=DLOG(X(I))\n1 Y(I)=$SCALE*Y(I)"""
    done = run("nonlin", *job(tmp_path, line() + subroutine("TRANS(B)", body), rest="10\n"))
    x, y = (each[:5] for each in points(6))
    assert estimates(done) == best_line(np.log(x), 10 * y)
    first_page, rest = done.stdout.split(" IN TRANS\n")
    assert f"{y[0]:.5f}" in first_page
    initial = float(re.search(r"INITIAL SUM OF SQUARES=\s*(\S+)", rest)[1])
    assert initial == pytest.approx(np.sum((10 * y - 7 - np.log(x)) ** 2))


def test_lgrang_constrains_the_fit_and_may_fill_more_of_g_than_is_used(tmp_path):
    lgrang = subroutine("LGRANG(B,G)", "G(1)=B(1)-B(2)\nG(15)=1")
    x, y = points(6)
    slope = (1 + x) @ y / ((1 + x) @ (1 + x))
    done = run("nonlin", *job(tmp_path, line() + lgrang, nconst=1))
    assert estimates(done) == pytest.approx([slope, slope], abs=1e-5)


@pytest.mark.parametrize(
    "common",
    [
        COMMON,
        "PARAMETER (M=400)\nCOMMON T(5*M),X2(M),D(20),S,NOBS\nDIMENSION X(M)\nEQUIVALENCE (X,T)",
    ],
    ids=["enlarged for the job", "enlarged by the job"],
)
def test_a_deck_may_be_larger_than_the_listings_limits(common, tmp_path):
    done = run("nonlin", *job(tmp_path, line(common), count=300))
    assert estimates(done) == best_line(*points(300))


def test_a_stop_in_func_ends_the_job_after_what_was_printed(tmp_path):
    done = run("nonlin", *job(tmp_path, subroutine("FUNC(B,F)", "STOP 3")))
    assert done.returncode == 3
    assert "A LINE" in done.stdout


@pytest.mark.parametrize(
    ("source", "deck", "message"),
    [
        (subroutine("TRANS(B)", "CONTINUE"), {}, "func.f: there is no SUBROUTINE FUNC(B,F)"),
        (line(), {"nconst": 1}, "there is no SUBROUTINE LGRANG(B,G)"),
        (subroutine("FUNC(B,X1,F)", "CONTINUE"), {}, "line 1: NONLIN calls FUNC(B,F)"),
        (line().replace("IMPLICIT REAL*8(A-H,O-$)", ""), {}, "FUNC lacks the card IMPLICIT"),
        (line(f"{COMMON}\nDIMENSION W(100)"), {"count": 101}, "line 4: the deck needs COMMON"),
        (
            line() + subroutine("TRANS(B)", "CONTINUE", COMMON.replace("1500", "2000")),
            {},
            "line 10: X in COMMON holds 2000 values here, but 1500",
        ),
        (line() + subroutine("TRANS(B)", "Y(2)=DLOG(-Y(2))"), {}, "after TRANS, Y(2) is nan"),
        (line(f"{COMMON}\nDATA SS/1D0/"), {}, "line 4: DATA cannot set SS"),
        (line() + subroutine("TRANS(B)", "NOBS=101"), {}, "NOBS must be at most 100"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) and "\n" not in value else "",
)
def test_a_job_that_would_compute_nonsense_is_refused(source, deck, message, tmp_path, capfd):
    assert nonlin(["run", *job(tmp_path, source, **deck)]) == 2
    assert message in capfd.readouterr().err


def test_a_jobs_own_deriv_is_called(tmp_path):
    """The listing's differences would give the slope a derivative that is 0.1% too large."""
    func = subroutine("FUNC(B,F)", "DO 1 I=1,NOBS\n1 F(I)=B(1)+B(2)**3*X(I)")
    deriv = subroutine("DERIV(P,F,B)", "DO 1 I=1,NOBS\nP(I)=1\n1 P(NOBS+I)=3*B(2)**2*X(I)")
    done = run("nonlin", *job(tmp_path, func + deriv))
    x, y = points(6)
    slope = np.polyfit(x, y, 1)[0]
    partials = np.c_[np.ones(6), 3 * slope ** (2 / 3) * x]
    inverse = np.linalg.inv(partials.T @ partials)
    printed = re.findall(r"(-?0\.\d+)[DE]([ +-]\d+)", done.stdout.splitlines()[-1])
    values = [float(digits) * 10 ** int(exponent) for digits, exponent in printed]
    assert values == pytest.approx(inverse[1], rel=1e-4)


def test_a_jobs_own_dminv_is_called_also_with_constraints(tmp_path):
    dminv = """SUBROUTINE DMINV(A,N,D,L,M)
IMPLICIT REAL*8(A-H,O-$)
DIMENSION A(N,N)
WRITE(0,*)N
DO 2 K=1,N
P=A(K,K)
A(K,K)=1
A(K,:)=A(K,:)/P
DO 2 I=1,N
IF(I.EQ.K)GO TO 2
P=A(I,K)
A(I,K)=0
A(I,:)=A(I,:)-P*A(K,:)
2 CONTINUE
END
"""
    source = line() + subroutine("LGRANG(B,G)", "G(1)=B(1)-3*B(2)")
    listed = run("nonlin", *job(tmp_path, source, nconst=1))
    done = run("nonlin", *job(tmp_path, source + dminv, nconst=1))
    assert estimates(done) == estimates(listed)
    assert done.stdout.splitlines()[-2:] == listed.stdout.splitlines()[-2:]
    assert (numbers(done.stderr)[0], numbers(done.stderr)[-1]) == (3, 2)


def test_a_job_with_its_own_search_runs_as_written_or_is_refused(tmp_path):
    gauss = "SUBROUTINE GAUSS\nREAD(5,1)NOBS\n1 FORMAT(/I3)\nPRINT *,NOBS\nEND\n"
    assert numbers(run("nonlin", *job(tmp_path, f"CALL GAUSS\nEND\n{gauss}")).stdout) == [6]
    done = run("nonlin", *job(tmp_path, gauss + line()))
    assert (done.returncode, done.stdout) == (2, "")
    assert "line 1: NONLIN has a GAUSS of its own" in done.stderr
