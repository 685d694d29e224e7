! Reads cases until the input ends, and prints each with all the digits of its results.
! A case is N, M, NQ, JOB, and the leading dimensions of WE and WD: LDWE, LD2WE, LDWD, LD2WD.
! Only + - * / are used, so every machine has the same bits. test_many_points.py does the same.
program many_points
  use odrpack95
  external explicit, circle
  real(r8), allocatable :: x(:, :), y(:, :), we(:, :, :), wd(:, :, :), beta(:)
  real(r8), pointer :: work(:)
  integer, pointer :: iwork(:)
  real(r8) :: t
  integer :: case(8)

  do
    read (*, *, end=9) case
    n = case(1); m = case(2); nq = case(3); job = case(4)
    allocate (x(n, m), y(n, nq))
    nullify (work, iwork)
    we = weights(case(5), case(6), nq)
    wd = weights(case(7), case(8), m)
    if (mod(job, 10) == 1) then
      do i = 1, n
        t = 6d0*i/n - 3
        x(i, :) = [1 + 3*(1 - t*t)/(1 + t*t) + noise(i, 1), 2 + 6*t/(1 + t*t) + noise(i, 2)]
      end do
      beta = [0.5d0, 1.5d0, 2d0]
      call odr(circle, n, m, 3, nq, beta, y, x, wd=wd, job=job, iprint=0, work=work, &
               iwork=iwork, info=info)
    else
      do i = 1, n
        x(i, :) = [(0.5d0 + mod(i*j, n)*(5d0/n), j=1, m)]
      end do
      beta = [4d0, 1.5d0, 0.5d0, 0.1d0]
      call explicit(n, m, 4, nq, n, m, 4, beta, x, 0, 0, 1, 1, y, [0d0], [0d0], istop)
      do i = 1, n
        x(i, :) = x(i, :) + [(noise(i, j), j=1, m)]
        y(i, :) = y(i, :) + [(noise(i, m + l), l=1, nq)]
      end do
      beta = [2d0, 1d0, 1d0, 0.3d0]
      call odr(explicit, n, m, 4, nq, beta, y, x, we=we, wd=wd, job=job, iprint=0, work=work, &
               iwork=iwork, info=info)
    end if
    np = size(beta)
    last = size(iwork) - np  ! NITER and NFEV stand near the end
    isd = 2*n*(m + nq)
    print "(8i7, ' :', 3i7)", case, info, iwork(last - 5:last - 4)
    print "(4es25.16e3)", beta, work(isd + 1:isd + np), work(isd + np*(np + 1) + 2), work(n*m)
    deallocate (x, y, work, iwork)
  end do
9 continue

contains

  real(r8) function noise(i, k)
    noise = (mod(mod(i*(7 + k), 1009)**2 + 31*k, 1009) - 504)/1d4
  end function

  function weights(points, rows, columns) result(w)
    integer :: points, rows, columns, i, j
    real(r8) :: w(points, rows, columns)

    w = 0.25d0
    do i = 1, points
      do j = 1, columns
        w(i, min(j, rows), j) = 1 + mod(i + j, 5)
      end do
    end do
  end function

end program

subroutine explicit(n, m, np, nq, ldn, ldm, ldnp, b, x, ifixb, ifixx, ldifx, ideval, f, fb, fd, istop)
  double precision :: b(np), x(n, m), f(n, nq), fb(*), fd(*)

  istop = 0
  do l = 1, nq
    f(:, l) = b(1)*x(:, 1)/(b(2) + x(:, 1)) + b(3)*l + b(4)*x(:, m)*x(:, m)/l
  end do
end

subroutine circle(n, m, np, nq, ldn, ldm, ldnp, b, x, ifixb, ifixx, ldifx, ideval, f, fb, fd, istop)
  double precision :: b(np), x(n, 2), f(n), fb(*), fd(*)

  istop = 0
  f = (x(:, 1) - b(1))*(x(:, 1) - b(1)) + (x(:, 2) - b(2))*(x(:, 2) - b(2)) - b(3)*b(3)
end
