! The level-1 BLAS (Lawson and others 1979). Sums run from left to right, so that a driver prints
! the digits that it always did. With a negative increment a vector runs back to its first element.

function dasum(n, x, incx) result(total)
  use iso_fortran_env, only: wp => real64
  real(wp) :: x(min((n - 1)*incx, 0):*), total

  total = 0
  do i = 0, n - 1
    total = total + abs(x(i*incx))
  end do
end

subroutine daxpy(n, a, x, incx, y, incy)
  use iso_fortran_env, only: wp => real64
  real(wp) :: a, x(min((n - 1)*incx, 0):*), y(min((n - 1)*incy, 0):*)

  if (a == 0) return
  do i = 0, n - 1
    y(i*incy) = y(i*incy) + a*x(i*incx)
  end do
end

subroutine dcopy(n, x, incx, y, incy)
  use iso_fortran_env, only: wp => real64
  real(wp) :: x(min((n - 1)*incx, 0):*), y(min((n - 1)*incy, 0):*)

  do i = 0, n - 1
    y(i*incy) = x(i*incx)
  end do
end

function ddot(n, x, incx, y, incy) result(total)
  use iso_fortran_env, only: wp => real64
  real(wp) :: x(min((n - 1)*incx, 0):*), y(min((n - 1)*incy, 0):*), total

  total = 0
  do i = 0, n - 1
    total = total + x(i*incx)*y(i*incy)
  end do
end

! Scaling by a power of two keeps the squares in range, and changes no digit.
function dnrm2(n, x, incx) result(length)
  use iso_fortran_env, only: wp => real64
  real(wp) :: x(min((n - 1)*incx, 0):*), length, largest, unit

  largest = 0
  do i = 0, n - 1
    largest = max(largest, abs(x(i*incx)))
  end do
  unit = scale(1.0_wp, exponent(min(max(largest, tiny(unit)), huge(unit))) - 1)
  length = 0
  do i = 0, n - 1
    length = length + (x(i*incx)/unit)**2
  end do
  length = unit*sqrt(length)
end

subroutine drot(n, x, incx, y, incy, c, s)
  use iso_fortran_env, only: wp => real64
  real(wp) :: x(min((n - 1)*incx, 0):*), y(min((n - 1)*incy, 0):*), c, s, pair(2)

  do i = 0, n - 1
    pair = [x(i*incx), y(i*incy)]
    x(i*incx) = c*pair(1) + s*pair(2)
    y(i*incy) = c*pair(2) - s*pair(1)
  end do
end

! It leaves the length in A, and in B the one number from which the rotation can be rebuilt.
subroutine drotg(a, b, c, s)
  use iso_fortran_env, only: wp => real64
  real(wp) :: a, b, c, s, larger, half_ratio, shares(2)
  logical :: a_leads

  if (a == 0 .and. b == 0) then
    c = 1
    s = 0
    return
  end if
  a_leads = abs(a) > abs(b)
  larger = merge(a, b, a_leads)
  half_ratio = merge(b, a, a_leads)/(2*larger)
  a = sqrt(0.25_wp + half_ratio*half_ratio)*(2*larger)
  shares = [larger/a, half_ratio*(2*(larger/a))]
  c = shares(merge(1, 2, a_leads))
  s = shares(merge(2, 1, a_leads))
  b = s
  if (.not. a_leads) b = 1/merge(c, 1.0_wp, c /= 0)
end

subroutine dscal(n, a, x, incx)
  use iso_fortran_env, only: wp => real64
  real(wp) :: a, x(min((n - 1)*incx, 0):*)

  do i = 0, n - 1
    x(i*incx) = a*x(i*incx)
  end do
end

subroutine dswap(n, x, incx, y, incy)
  use iso_fortran_env, only: wp => real64
  real(wp) :: x(min((n - 1)*incx, 0):*), y(min((n - 1)*incy, 0):*), kept

  do i = 0, n - 1
    kept = x(i*incx)
    x(i*incx) = y(i*incy)
    y(i*incy) = kept
  end do
end

function idamax(n, x, incx) result(k)
  use iso_fortran_env, only: wp => real64
  real(wp) :: x(min((n - 1)*incx, 0):*)

  k = min(max(n, 0), 1)
  do i = 1, n - 1
    if (abs(x(i*incx)) > abs(x((k - 1)*incx))) k = i + 1
  end do
end
