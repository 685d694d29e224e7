"""``odrpack95 run``: ODR, DODR, DODRC and their helpers, as a Fortran job calls them."""

import math
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import blas
from scipy.optimize import least_squares

from odrpack95_py import odr
from tests.shared.jobs import EXAMPLES, LINE, LINE_FIT, line_through, numbers, punch, run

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
        dimension area(500), iarea(50)
        allocate (work(5))
        call odr(fcn, 0, 2, 3, 0, beta, y, x, info=i1, lunerr=0)
        call odr(fcn, 10, 2, 3, 2, beta, y, x, info=i2, iprint=0)
        call odr(fcn, points, 2, 3, 2, beta, y, x, work=work, info=i3, iprint=0)
        call odr(fcn, points, 2, 3, 2, beta, y, x, job=1000, info=i4, iprint=0)
        call odr(fcn, points, 2, 3, 2, beta, y, x, job=32, info=i5, iprint=0)
        call dodr(fcn, points, 2, 3, 2, beta, y, ld, x, 5, -1d0, 1, 1, -1d0, 1, 1, 0, 1, 8, 8, &
                  area, 331, iarea, 32, i6)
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


@pytest.mark.parametrize(("kind", "digits"), [("1d0", 5), ("1.0", 2)])
def test_a_jobs_own_real_precision_sets_the_kind_even_in_the_same_file(kind, digits, tmp_path):
    module = f"module real_precision\ninteger, parameter :: r8 = kind({kind})\nend module\n"
    main = "use odrpack95; real(r8) :: b(2) = 1, dasum; call linfit(b)\n"
    main += "print *, b, dasum(2, b, 1); end"
    job = punch(tmp_path / "job.f90", module + LINE_FIT + LINE + main)
    expected = [*line_through(), sum(line_through())]
    assert rows(run("odrpack95", job)) == [pytest.approx(expected, abs=10.0**-digits)]


def run_in_single(folder, body):
    def single(text):
        return text.replace("double precision", "real").replace("d0", ".")

    text = f"use problem\n{body}\nend\n"
    sources = punch(folder / "main.f90", single(text)), punch(folder / "model.f90", single(MODEL))
    return run("odrpack95", *sources, cwd=folder)


def test_sodr_has_the_digits_and_tolerances_of_single_precision(tmp_path):
    offsets = ", &\n".join(f"k({i})" for i in range(1, 51))
    body = f"""
        dimension work(400), iwork(40), k(50)
        call swinf(points, 2, 3, 2, ld, 1, .true., {offsets})
        do job = 0, 20, 10
          call set_up
          call sodr(fcn, points, 2, 3, 2, beta, y, ld, x, ld, we, ld, 1, -1., 1, 1, job, 0, 0, 0, &
                    work, 400, iwork, 40, info)
          print *, info, iwork(26), work(k(20)), work(k(21)), work(k(23)), smprec(), beta
        end do
    """
    eps = np.finfo(np.float32).eps
    for info, digits, *tolerances, first, second, third in rows(run_in_single(tmp_path, body)):
        assert 1 <= info % 1000 <= 3 and digits in (-6, -7)
        assert tolerances == pytest.approx([eps ** (2 / 3), eps**0.5, eps, eps])
        assert [first, second, third] == pytest.approx(BETA, abs=0.02)


def test_a_difference_in_single_precision_divides_by_the_step_that_fcn_saw(tmp_path):
    """The model F = B has no rounding error, so its covariance is exactly 1/N."""
    text = """
        external fcn
        dimension x(8), y(8), work(300), iwork(30)
        b = 1.1; y = 1.3; x = [(1.1*i, i=1, 8)]
        call sodr(fcn, 8, 1, 1, 1, b, y, 8, x, 8, -1., 1, 1, -1., 1, 1, 2, 0, 0, 0, work, 300, &
                  iwork, 30, info)
        print *, work(34)
        end
        subroutine fcn(n, m, np, nq, ldn, ldm, ldnp, b, x, ib, ix, ldx, ideval, f, fb, fd, istop)
        dimension f(n)
        f = b
        end
    """
    assert rows(run("odrpack95", punch(tmp_path / "job.f90", text))) == [[1 / 8]]


@pytest.mark.parametrize(("entry", "found"), [("dodr", "single"), ("sodr", "double")])
def test_a_model_in_the_other_precision_ends_the_job(entry, found, tmp_path):
    caller, model = ("8", "4") if entry == "dodr" else ("4", "8")
    main = f"""
        external line
        real({caller}) :: b(2) = 1, x(4) = [1, 2, 3, 4], w = -1, work(200)
        dimension iwork(30)
        call {entry}(line, 4, 1, 2, 1, b, x, 4, x, 4, w, 1, 1, w, 1, 1, 0, 0, 0, 0, work, 200, &
                     iwork, 30, info)
        end
    """
    done = run("odrpack95", punch(tmp_path / "job.f90", main + LINE.replace("(r8)", f"({model})")))
    assert done.returncode == 2
    assert f"FCN fills F in {found} precision" in done.stderr


# Each fit is made silently, among others of its kind, and then with a report to a file.
REPEATED = """
    double precision, pointer :: work(:), delta(:, :)
    integer, pointer :: iwork(:)
    dimension first(1000, 2), ifirst(40, 2), wd(points, 2, 2)
    allocate (work(500), iwork(40), delta(points, 2))
    open (9, status="scratch")
    do k = 1, 5
      do loud = 0, 1
        call set_up
        x = x + 0.01*k; y = y*(1 + 0.1*k); we = we*k; beta(2) = k; work = 0; iwork = 0
        wd = 0.1; wd(:, 1, 1) = k; wd(:, 2, 2) = 2; delta = 0.01
        if (k == 4) we(1, 1, 1) = -2
        if (k == 5) we(2, 1, 1) = -2
        {call}
        iwork(21:23) = 0  ! IPRINT and the units
        first(:, loud + 1) = [work, beta, delta, spread(0d0, 1, 485)]
        ifirst(:, loud + 1) = [iwork(:39), info]
      end do
      print *, count(transfer(first(:, 1), [0]) /= transfer(first(:, 2), [0])), &
        count(ifirst(:, 1) /= ifirst(:, 2)), info
    end do
"""
ODR = """call odr(fcn, points, 2, 3, 2, beta, y, x, delta, we, work=work, iwork=iwork, info=info, &
         iprint=loud, lunerr=9, lunrpt=9, maxit=4, {})"""
DODR = """call dodr(fcn, points, 2, 3, 2, beta, y, ld, x, ld, we, ld, 1, wd, points, 2, {}, loud, &
          9, 9, work, 500, iwork, 40, info)"""


def test_a_repeated_fit_leaves_the_bits_that_a_single_one_leaves(tmp_path):
    calls = [
        ODR.format("job=1020, wd=wd, ifixb=[1, 0, 1]"),
        ODR.format("job=1"),
        ODR.format("job=212, upper=[9d0, 3.5d0, 9d0]"),
        DODR.format(30),
        DODR.format(2),
    ]
    declarations, _, loop = REPEATED.partition("    do k")
    body = declarations + "".join(f"do k{loop}".format(call=call) for call in calls)
    table = np.array(rows(run_job(tmp_path, body))).reshape(len(calls), 5, 3)
    assert not table[..., :2].any()
    assert (table[:, :3, 2] < 10000).all()
    assert list(table[:, 4, 2] > 10000) == [True, False, True, True, True]


def test_a_loop_of_dodrc_notices_each_argument_that_changes_or_moves(tmp_path):
    """A call with a report is read anew, and so is the reference for the silent ones."""
    body = """
        dimension work(400), iwork(40), ys(ld, 2, 2), ifixb(3), stpb(3)
        open (9, status="scratch")
        do loud = 0, 1
        call set_up
        ys = spread(y, 3, 2); ys(1, 1, 2) = 5
        ifixb = -1; stpb = -1; wd = -1; sstol = -1; n = points; maxit = 3; job = 0; work = 0
        do k = 1, 36
          select case (k)
            case (4); ifixb = [1, 0, 1]
            case (7); ifixb = [1, 1, 0]
            case (10); stpb = 1d-3
            case (13); wd = -4
            case (16); wd = 0
            case (19); we(1, 1, 1) = -3
            case (22); sstol = 0.5
            case (25); n = 5
            case (28); maxit = 1
            case (31); job = 1000
            case (34); work(:10) = 0.1
          end select
          beta = 1
          call dodrc(fcn, n, 2, 3, 2, beta, ys(1, 1, 1 + mod(k/3, 2)), ld, x, ld, we, ld, 1, &
                     wd, 1, 1, ifixb, -1, 1, job, -1, -1d0, sstol, -1d0, maxit, loud, 9, 9, &
                     stpb, -1d0, 1, -1d0, -1d0, 1, work, 400, iwork, 40, info)
          print *, beta, info, work
        end do
        end do
    """
    table = rows(run_job(tmp_path, body, uses=""))
    assert table[:36] == table[36:]
    assert len({row[0] for row in table}) > 12


def test_thousands_of_fits_end_up_compiled(tmp_path):
    main = "real(8) :: b(2)\ndo k = 1, 3000\nb = 1\ncall linfit(b)\nend do\nprint *, b\nend"
    job = punch(tmp_path / "job.f90", LINE_FIT + LINE + main)
    script = f"""if True:
        from legacyfit._runtime.modes import compiled_kernels
        from odrpack95_py.__main__ import main
        main(["run", {str(job)!r}])
        print(len(compiled_kernels()))
    """
    # So much work pays for loading the solver, but not for building it: the first run does that.
    for mode in "compiled", "auto":
        environment = {**os.environ, "LEGACYFIT_MODE": mode, "NUMBA_DISABLE_JIT": "0"}
        done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert numbers(done.stdout.decode()) == pytest.approx([*line_through(), 2], abs=1e-5)


# FCN finds the line's parameters in COMMON, and may do something more.
BY_ANOTHER_NAME = """
    {uses}
    implicit {real} (a-h, o-z)
    external fcn
    dimension work(300), iwork(30), spare(2)
    common b(2), x(4, 1), y(4, 1)
    x(:, 1) = [1, 2, 3, 4]; y(:, 1) = [2.9d0, 5.1d0, 7d0, 9.1d0]; w = -1
    do k = 1, 4
      b = 1
      {call}
      print *, b, mod(info, 1000)/10
    end do
    end
    subroutine fcn(n, m, np, nq, ldn, ldm, ldnp, p, z, ib, ix, ldx, ideval, f, fb, fd, istop)
    implicit {real} (a-h, o-z)
    dimension z(n), f(n)
    common b(2), x(4), y(4)
    f = b(1) + b(2)*z
    {more}
    end
"""
OLD_CALL = """(fcn, 4, 1, 2, 1, b, y, 4, x, 4, w, 1, 1, w, 1, 1, 10, 0, 0, 0, &
    work, 300, iwork, 30, info)"""
CALLS = {
    "odr": ("use odrpack95", "real(8)", "call odr(fcn, 4, 1, 2, 1, b, y, x, iprint=0, info=info)"),
    "dodr": ("", "real(8)", f"call dodr{OLD_CALL}"),
    "sodr": ("", "real", f"call sodr{OLD_CALL}"),
}


def run_by_another_name(folder, entry, more=""):
    uses, real, call = CALLS[entry]
    text = BY_ANOTHER_NAME.format(uses=uses, real=real, call=call, more=more)
    return run("odrpack95", punch(folder / "job.f90", text))


@pytest.mark.parametrize("entry", CALLS)
def test_fcn_may_read_the_callers_beta_by_another_name(entry, tmp_path):
    expected = pytest.approx([*line_through(), 0], abs=2e-3 if entry == "sodr" else 1e-5)
    assert rows(run_by_another_name(tmp_path, entry)) == [expected] * 4


@pytest.mark.parametrize("entry", ["odr", "dodr"])
def test_fcn_that_changes_the_callers_data_ends_the_job(entry, tmp_path):
    done = run_by_another_name(tmp_path, entry, more="y(2) = b(1)")
    assert (done.returncode, done.stdout) == (2, "")
    assert "FCN changed the X or Y of the call" in done.stderr


def test_the_percent_points_and_the_other_utilities_print_what_the_originals_print():
    """utilities.txt is this job's output with the original, built by gfortran 12."""
    job = Path(__file__).parent / "reports" / "utilities.f90"
    assert run("odrpack95", job).stdout == job.with_suffix(".txt").read_text()


def test_dodr_takes_its_default_tolerances_from_a_jobs_own_dmprec(tmp_path):
    body = """
        dimension work(400), iwork(40)
        call set_up
        call dodr(fcn, points, 2, 3, 2, beta, y, ld, x, ld, we, ld, 1, -1d0, 1, 1, 0, 0, 0, 0, &
                  work, 400, iwork, 40, info)
        print *, work(74:75)
        end
        double precision function dmprec()
        dmprec = 1d-12
    """
    assert rows(run_job(tmp_path, body, uses="")) == [pytest.approx([1e-8, 1e-6])]
