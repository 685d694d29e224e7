"""``odrpack95 run``: ODR, DODR, DODRC and their helpers, as a Fortran job calls them."""

import math
import re

import numpy as np
import pytest
from scipy.linalg import blas
from scipy.optimize import least_squares

from odrpack95_py import odr
from tests.shared.jobs import EXAMPLES, numbers, punch, run

pytestmark = pytest.mark.usefixtures("gfortran")

# Two responses of two variables, so that no two axes can be mistaken for each other.
MODEL = """
module problem
  implicit double precision (a-h, o-z)
  integer, parameter :: points = 6, ld = 9
  double precision :: x(ld, 2) = 0, y(ld, 2) = 0, we(ld, 1, 2) = 0, beta(3) = 1
  integer :: calls = 0, last_call = -1
contains
  subroutine set_up
    do i = 1, points
      x(i, :) = [i, mod(3*i, 5)]
      y(i, :) = [i*i + mod(i, 2), 2*i - mod(i, 3)]
      we(i, 1, :) = [i, 2]
    end do
    beta = 1
  end subroutine

  subroutine fcn(n, m, np, nq, ldn, ldm, ldnp, b, z, ifixb, ifixx, ldifx, ideval, f, fb, fd, istop)
    dimension b(np), z(ldn, m), f(ldn, nq), fb(ldn, ldnp, nq), fd(ldn, ldm, nq)
    calls = calls + 1
    if (calls == last_call) stop 4
    f(:, 1) = b(1)*z(:, 1)*z(:, 1) + b(2)*z(:, 2)
    f(:, 2) = b(3)*z(:, 1)
    if (ideval < 10) return
    fb(:, 1, 1) = z(:, 1)*z(:, 1); fb(:, 2, 1) = z(:, 2); fb(:, 3, 2) = z(:, 1)
    fd(:, 1, 1) = 2*b(1)*z(:, 1); fd(:, 2, 1) = b(2); fd(:, 1, 2) = b(3)
  end subroutine
end module
"""
INDEX = np.arange(1.0, 7)
X = np.column_stack([INDEX, 3 * INDEX % 5])
Y = np.column_stack([INDEX**2 + INDEX % 2, 2 * INDEX - INDEX % 3])
WE = np.column_stack([INDEX, np.full(6, 2.0)])


def model(b, z):
    return np.column_stack([b[0] * z[:, 0] * z[:, 0] + b[1] * z[:, 1], b[2] * z[:, 0]])


def dense_solution(residuals, parameters, deltas):
    """Minimise over the parameters and the deltas together."""
    start = np.concatenate([np.ones(parameters), np.zeros(deltas)])
    both = least_squares(
        lambda v: residuals(v[:parameters], v[parameters:]), start, xtol=1e-14, ftol=1e-14
    ).x
    return both[:parameters], both[parameters:]


BETA, DELTA = dense_solution(
    lambda b, d: np.append(np.sqrt(WE) * (model(b, X + d.reshape(2, 6).T) - Y), d), 3, 12
)


def least_lengths(ldwe, n=6, m=2, p=3, q=2):
    """LWORK and LIWORK by the formulas of ODRPACK 2.01."""
    per_point = 4 * q + 6 * m + 2 * q * p + 2 * q * m
    others = 18 + 11 * p + p * p + m + m * m + q * q + 5 * q + q * (p + m) + ldwe * q
    return n * per_point + others, 20 + p + q * (p + m)


def run_job(folder, body, uses="use odrpack95"):
    text = f"{uses}\nuse problem\nimplicit double precision (a-h, o-z)\n{body}\nend\n"
    sources = punch(folder / "main.f90", text), punch(folder / "model.f90", MODEL)
    return run("odrpack95", *sources, cwd=folder)


def rows(done):
    assert done.returncode == 0, done.stderr
    return [numbers(line) for line in done.stdout.splitlines()]


def test_the_fortran_77_example_gives_yorks_line():
    done = run("odrpack95", EXAMPLES / "odrpack95" / "york.f")
    assert done.stdout.endswith(" INTERCEPT  5.4799   SLOPE -0.4805   INFO 1\n")


def test_the_fortran_95_example_agrees_with_a_dense_solution():
    data = EXAMPLES / "odrpack95" / "isotherm.dat"
    p, sp, q, sq = np.loadtxt(data, skiprows=1, unpack=True)
    beta, delta = dense_solution(
        lambda b, d: np.append((b[0] * b[1] / (1 / (p + d) + b[1]) - q) / sq, d / sp), 2, p.size
    )
    done = run("odrpack95", data.with_suffix(".f90"), input=data.read_text())
    printed = re.findall(r"\d\.\d+", done.stdout.partition("Capacity")[2])
    assert list(map(float, printed)) == pytest.approx([*beta, abs(delta).max()], abs=1e-5)


def test_pointers_are_allocated_or_filled_and_carry_a_restart(tmp_path):
    body = """
        double precision, pointer :: delta(:, :) => null(), work(:) => null()
        double precision, target :: wide(20, 2) = 0, strided(2, 3) = 1
        integer, pointer :: iwork(:) => null()
        call set_up
        call odr(fcn, points, 2, 3, 2, beta, y, x, we=we, job=30, iprint=0, maxit=2, info=info, &
                 delta=delta, work=work, iwork=iwork)
        print *, info, shape(delta), size(iwork)
        call odr(fcn, points, 2, 3, 2, beta, y, x, we=we, job=10030, iprint=0, maxit=50, &
                 delta=delta, work=work, iwork=iwork, sstol=1d-14)
        print *, beta, delta, work(:12)
        delta => wide(::2, :)
        call odr(fcn, points, 2, 3, 2, strided(1, :), y, x, delta, we, job=30, iprint=0, &
                 sstol=1d-14)
        print *, strided(1, :), wide(:12:2, :), strided(2, :), sum(abs(wide(2::2, :)))
    """
    first, restarted, strided = rows(run_job(tmp_path, body))
    assert first == [4, 6, 2, 36]
    assert restarted == pytest.approx([*BETA, *DELTA, *DELTA], abs=1e-6)
    assert strided == pytest.approx([*BETA, *DELTA, 1, 1, 1, 0], abs=1e-6)


def test_fcn_may_be_an_internal_procedure_that_fits_too(tmp_path):
    body = """
        double precision :: outer(3) = 1
        inner_fits = 0
        call set_up
        call odr(nested, points, 2, 3, 2, outer, y, x, we=we, job=30, iprint=0, sstol=1d-14)
        print *, outer, beta, min(inner_fits, 1)
        contains
        subroutine nested(n, m, np, nq, ldn, ldm, ldnp, b, z, ib, ix, ldx, ideval, f, fb, fd, istop)
          dimension b(*), z(*), f(*), fb(*), fd(*)
          beta = 1
          inner_fits = inner_fits + 1
          call odr(fcn, n, m, np, nq, beta, y, x, we=we, job=30, iprint=0, sstol=1d-14)
          call fcn(n, m, np, nq, ldn, ldm, ldnp, b, z, ib, ix, ldx, ideval, f, fb, fd, istop)
        end subroutine
    """
    assert rows(run_job(tmp_path, body)) == [pytest.approx([*BETA, *BETA, 1], abs=1e-6)]


def test_reports_go_to_the_jobs_units_as_the_fit_goes_on(tmp_path):
    body = """
        call set_up
        open (9, file="REPORT")
        write (9, "(a)") "BEFORE"
        call odr(fcn, points, 2, 3, 2, beta, y, x, we=we, iprint=2212, lunrpt=9)
        write (9, "(a)") "AFTER"
        call odr(fcn, points, 2, 3, 2, beta, y, x, lunrpt=0)
        call set_up
        last_call = calls + 20
        call odr(fcn, points, 2, 3, 2, beta, y, x, we=we, iprint=2212)
    """
    done = run_job(tmp_path, body)
    report = odr(model, np.ones(3), Y, X, we=WE[:, np.newaxis], iprint=2212).report
    assert (tmp_path / "REPORT").read_text() == f"BEFORE\n{report}AFTER\n"
    assert done.returncode == 4
    assert report.startswith(done.stdout)
    assert "Iteration reports" in done.stdout
    assert "Final summary" not in done.stdout


def test_calls_that_are_turned_away_give_the_originals_codes(tmp_path):
    body = """
        double precision, pointer :: work(:)
        dimension room(500), iroom(50)
        allocate (work(5))
        call odr(fcn, 0, 2, 3, 0, beta, y, x, info=i1, lunerr=0)
        call odr(fcn, 10, 2, 3, 2, beta, y, x, info=i2, iprint=0)
        call odr(fcn, points, 2, 3, 2, beta, y, x, work=work, info=i3, iprint=0)
        call odr(fcn, points, 2, 3, 2, beta, y, x, job=1000, info=i4, iprint=0)
        call odr(fcn, points, 2, 3, 2, beta, y, x, job=32, info=i5, iprint=0)
        call dodr(fcn, points, 2, 3, 2, beta, y, ld, x, 5, -1d0, 1, 1, -1d0, 1, 1, 0, 1, 8, 8, &
                  room, 331, iroom, 32, i6)
        print *, i1, i2, i3, i4, i5, i6
    """
    assert rows(run_job(tmp_path, body)) == [[11001, 100006, 104096, 71000, 50300, 22003]]
    lengths = re.findall(r"WORK IS LESS THAN +(\d+)", (tmp_path / "fort.8").read_text())
    assert lengths == list(map(str, least_lengths(ldwe=1)))


def test_dodrc_restarts_within_the_arrays_of_odrpack_2(tmp_path):
    offsets = ", &\n".join(f"k({i})" for i in range(1, 51))
    integer_offsets = ", &\n".join(f"l({i})" for i in range(1, 23))
    body = f"""
        dimension work(400), iwork(40), k(50), l(22)
        call set_up
        call dwinf(points, 2, 3, 2, ld, 1, .true., {offsets})
        call diwinf(2, 3, 2, {integer_offsets})
        work = 7; iwork = 7; work(:12) = 0.01
        do job = 1030, 11030, 10000
          call dodrc(fcn, points, 2, 3, 2, beta, y, ld, x, ld, we, ld, 1, 0d0, 1, 1, -1, -1, 1, &
                     job, -1, -1d0, 1d-14, -1d0, 2 + job/10000*50, 0, -1, -1, -1d0, -1d0, 1, -1d0, &
                     -1d0, 1, work, k(50), iwork, l(22), info)
          print *, info, iwork(l(16))
        end do
        print *, beta, work(:12)
        print *, k(50), l(22), count(work(k(50):) /= 7), count(iwork(l(22) + 1:) /= 7)
        print *, work(k(35):k(35) + 5)**2
    """
    first, second, solution, lengths, weights = rows(run_job(tmp_path, body, uses=""))
    assert first == [4, 2]
    assert second[0] < 4 and second[1] > 2
    assert solution == pytest.approx([*BETA, *DELTA], abs=1e-6)
    assert lengths == [*least_lengths(ldwe=9), 0, 0]
    assert weights == pytest.approx(INDEX)


def test_the_blas_and_the_other_helpers(tmp_path):
    body = """
        dimension u(6), v(6), w(2, 2, 2), t(3, 2), r(2, 2)
        data u/1, -2, 3, -7, 5, 6/, v/6, 5, 4, 3, 2, 1/, w/1, 2, 3, 4, 5, 6, 7, 8/, a, b/3, -4/
        print *, ddot(3, u, 2, v, -1), dasum(6, u, 1), dnrm2(2, 3d200*v, 2)/1d200, idamax(6, u, 1)
        call drotg(a, b, c, s)
        print *, a, c, s, dmprec()*2d0**52
        call drot(6, u, 1, v, 1, c, s); call daxpy(6, 2d0, u, 1, v, 1); call dscal(3, 3d0, u, 2)
        call dswap(6, u, 1, v, 1); call dcopy(2, 9d0, 0, u, 1)
        print *, u, v
        t = reshape([1, 2, 3, 4, 5, 6], [3, 2])
        call dwght(2, 2, w, 2, 2, t, 3, r, 2)
        call dzero(2, 2, t, 3)
        print *, r, t
    """
    scalars, rotation, vectors, tables = rows(run_job(tmp_path, body, uses=""))
    assert scalars == pytest.approx([49, 24, 3 * math.sqrt(52), 4])
    assert rotation == pytest.approx([-5, *blas.drotg(3, -4), 1])
    u, v = blas.drot([1, -2, 3, -7, 5, 6], [6, 5, 4, 3, 2, 1], *blas.drotg(3, -4))
    assert vectors == pytest.approx([9, 9, *(v + 2 * u)[2:], *u * [3, 1, 3, 1, 3, 1]])
    assert tables == [21, 34, 31, 48, 0, 0, 3, 0, 0, 6]


def test_the_dwght_of_odrpack95_takes_sections(tmp_path):
    body = """
        interface
          subroutine dwght(n, m, wt, ldwt, ld2wt, t, wtt)
            double precision :: wt(:, :, :), t(:, :), wtt(:, :)
          end subroutine
        end interface
        call set_up
        call dwght(points, 2, we, points, 1, x(:points, :), y(:points, :))
        print *, y(:points, :)
    """
    assert rows(run_job(tmp_path, body)) == [list((WE * X).ravel(order="F"))]
