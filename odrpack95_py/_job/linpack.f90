! The six routines of LINPACK that came with ODRPACK, with the arguments, storage and signs that
! Dongarra and others (1979) define. A routine stands before those that it calls.

! Shift columns K to L of the factor R round by one (JOB 1: to the right), and rotate R and Z so
! that R is triangular again.
subroutine dchex(r, ldr, p, k, l, z, ldz, nz, c, s, job)
  use iso_fortran_env, only: wp => real64
  integer :: p
  real(wp) :: r(ldr, *), z(ldz, *), c(*), s(*)
  real(wp), allocatable :: full(:, :)

  allocate (full(p, p), source=0.0_wp)
  forall (j=1:p, i=1:p, i <= j) full(i, j) = r(i, j)
  full(:, k:l) = cshift(full(:, k:l), merge(1, -1, job == 2), dim=2)
  do number = 1, l - k
    i = merge(k + number - 1, l - number, job == 2)  ! the upper of the two rows
    j = merge(i, k, job == 2)  ! the column in which the lower one becomes zero
    call drotg(full(i, j), full(i + 1, j), c(number), s(number))
    call drot(p - j, full(i, j + 1), p, full(i + 1, j + 1), p, c(number), s(number))
    if (nz > 0) call drot(nz, z(i, 1), ldz, z(i + 1, 1), ldz, c(number), s(number))
  end do
  forall (j=k:p, i=1:p, i <= j) r(i, j) = full(i, j)
end

! From the factor R: the determinant of R'R as DET(1)*10**DET(2) (JOB 10), its inverse (JOB 1).
subroutine dpodi(a, lda, n, det, job)
  use iso_fortran_env, only: wp => real64
  real(wp) :: a(lda, *), det(2)

  if (job/10 /= 0) then
    det = [1, 0]
    do i = 1, n
      det(1) = det(1)*a(i, i)**2
      do while (det(1) > 0 .and. det(1) < 1)
        det = [det(1)*10, det(2) - 1]
      end do
      do while (det(1) >= 10 .and. det(1) <= huge(det))
        det = [det(1)/10, det(2) + 1]
      end do
    end do
  end if
  if (mod(job, 10) == 0) return
  do j = 1, n  ! the inverse of R, from that of its leading block
    a(j, j) = 1/a(j, j)
    a(:j - 1, j) = [(-dot_product(a(i, i:j - 1), a(i:j - 1, j))*a(j, j), i=1, j - 1)]
  end do
  do j = 1, n
    a(:j, j) = [(dot_product(a(i, j:n), a(j, j:n)), i=1, j)]
  end do
end

! Householder's QR. With JOB not 0, columns with JPVT > 0 go first and those with JPVT < 0 last;
! of the others, each step takes the one with the longest remainder.
subroutine dqrdc(x, ldx, n, p, qraux, jpvt, work, job)
  use iso_fortran_env, only: wp => real64
  integer :: p, jpvt(*), first_free, last_free
  real(wp) :: x(ldx, *), qraux(*), work(*), length, dnrm2
  integer, allocatable :: class(:)

  first_free = 1
  last_free = 0
  if (job /= 0) then
    class = jpvt(:p)
    jpvt(:p) = [(j, j=1, p)]
    last_free = p
    do j = 1, p
      if (class(j) <= 0) cycle
      call exchange(j, first_free)
      first_free = first_free + 1
    end do
    do j = p, 1, -1
      if (class(jpvt(j)) >= 0) cycle
      call exchange(j, last_free)
      last_free = last_free - 1
    end do
  end if
  do k = 1, min(n, p)
    if (first_free <= k .and. k < last_free) then
      work(k:last_free) = [(dnrm2(n - k + 1, x(k, j), 1), j=k, last_free)]
      call exchange(k, k - 1 + maxloc(work(k:last_free), 1))
    end if
    qraux(k) = 0
    length = dnrm2(n - k + 1, x(k, k), 1)
    if (k == n .or. length == 0) cycle
    if (x(k, k) < 0) length = -length
    ! The reflection is I - u u'/u(1). QRAUX keeps u(1), and the column the rest of u.
    x(k:n, k) = x(k:n, k)*(1/length)
    x(k, k) = x(k, k) + 1
    do j = k + 1, p
      x(k:n, j) = x(k:n, j) - dot_product(x(k:n, k), x(k:n, j))/x(k, k)*x(k:n, k)
    end do
    qraux(k) = x(k, k)
    x(k, k) = -length
  end do
contains
  subroutine exchange(one, other)
    integer, value :: one, other

    if (one == other) return
    x(:n, [one, other]) = x(:n, [other, one])
    jpvt([one, other]) = jpvt([other, one])
  end subroutine
end

! From that QR, by the digits of JOB: Q y, Q'y, the least-squares solution, its residual, and its
! fit. Results may share storage with Y and with each other; the later one in that list then stays.
subroutine dqrsl(x, ldx, n, k, qraux, y, qy, qty, b, rsd, xb, job, info)
  use iso_fortran_env, only: wp => real64
  real(wp) :: x(ldx, *), qraux(*), y(*), qy(*), qty(*), b(*), rsd(*), xb(*)
  real(wp), allocatable :: turned(:)
  logical, allocatable :: in_range(:)

  info = 0
  turned = reflected(y(:n), 1)
  in_range = [(i <= k, i=1, n)]
  if (job/10000 /= 0) qy(:n) = reflected(y(:n), -1)
  if (mod(job, 10000) /= 0) qty(:n) = turned
  if (mod(job/100, 10) /= 0) then
    b(:k) = turned(:k)
    do j = k, 1, -1
      info = merge(j, 0, x(j, j) == 0)
      if (info /= 0) exit
      b(j) = b(j)/x(j, j)
      b(:j - 1) = b(:j - 1) - b(j)*x(:j - 1, j)
    end do
  end if
  if (mod(job/10, 10) /= 0) rsd(:n) = reflected(merge(0.0_wp, turned, in_range), -1)
  if (mod(job, 10) /= 0) xb(:n) = reflected(merge(turned, 0.0_wp, in_range), -1)
contains
  ! Apply the reflections in their own order (direction 1, for Q') or backwards (-1, for Q).
  function reflected(vector, direction) result(v)
    real(wp) :: vector(:)
    integer :: direction, j, last
    real(wp), allocatable :: v(:), u(:)

    v = vector
    last = min(k, n - 1)
    do j = merge(1, last, direction > 0), merge(last, 1, direction > 0), direction
      if (qraux(j) == 0) cycle
      u = [qraux(j), x(j + 1:n, j)]
      v(j:) = v(j:) - dot_product(u, v(j:))/u(1)*u
    end do
  end function
end

! Estimate 1/cond(T) in the 1-norm (Cline and others 1979): solve T'y = e, with the signs of e
! chosen so that y grows most, and then T z = y. T is lower triangular if JOB is 0.
subroutine dtrco(t, ldt, n, rcond, z, job)
  use iso_fortran_env, only: wp => real64
  real(wp) :: t(ldt, *), rcond, z(*), e, y_norm, candidates(2), growth(2)
  real(wp), allocatable :: r(:, :), v(:)
  integer, allocatable :: order(:)

  order = [(merge(n + 1 - i, i, job == 0), i=1, n)]  ! in which T is upper triangular
  allocate (r(n, n), v(n), source=0.0_wp)
  forall (j=1:n, i=1:n, i <= j) r(i, j) = t(order(i), order(j))
  e = 1
  do k = 1, n
    if (v(k) /= 0) e = sign(e, -v(k))
    call keep_in_range(e - v(k), r(k, k), e)
    candidates = [e, -e] - v(k)
    growth = abs(candidates)
    candidates = [(quotient(candidates(i), r(k, k)), i=1, 2)]
    growth = growth + [(sum(abs(v(k + 1:) + candidates(i)*r(k, k + 1:))), i=1, 2)]
    v(k) = candidates(merge(1, 2, growth(1) >= growth(2)))
    v(k + 1:) = v(k + 1:) + v(k)*r(k, k + 1:)
  end do
  v = v/sum(abs(v))
  y_norm = 1
  do k = n, 1, -1
    call keep_in_range(v(k), r(k, k), y_norm)
    v(k) = quotient(v(k), r(k, k))
    v(:k - 1) = v(:k - 1) - v(k)*r(:k - 1, k)
  end do
  z(order) = v/sum(abs(v))
  rcond = 0
  if (any(r /= 0)) rcond = y_norm/sum(abs(v))/maxval(sum(abs(r), 1))
contains
  ! Scale V and its right-hand side down, so that the coming quotient is at most 1.
  subroutine keep_in_range(numerator, pivot, side)
    real(wp), value :: numerator, pivot
    real(wp) :: side

    if (abs(numerator) <= abs(pivot)) return
    v = v*abs(pivot/numerator)
    side = side*abs(pivot/numerator)
  end subroutine

  ! At a zero pivot V has just become zero, and the 1 starts a null vector.
  real(wp) function quotient(numerator, pivot)
    real(wp), value :: numerator, pivot

    quotient = 1
    if (pivot /= 0) quotient = numerator/pivot
  end function
end

! Solve with T, which is upper triangular if JOB's last digit is not 0, and transposed if the one
! before is not. INFO is the place of the first zero on the diagonal, and B then stays as it was.
subroutine dtrsl(t, ldt, n, b, job, info)
  use iso_fortran_env, only: wp => real64
  real(wp) :: t(ldt, *), b(*)
  logical :: upper, transposed

  info = findloc([(t(j, j) == 0, j=1, n)], .true., 1)
  if (info /= 0) return
  upper = mod(job, 10) /= 0
  transposed = mod(job/10, 10) /= 0
  do number = 1, n
    j = merge(number, n + 1 - number, upper .eqv. transposed)
    associate (first => merge(1, j + 1, upper), last => merge(j - 1, n, upper))
      if (transposed) b(j) = b(j) - dot_product(t(first:last, j), b(first:last))
      b(j) = b(j)/t(j, j)
      if (.not. transposed) b(first:last) = b(first:last) - b(j)*t(first:last, j)
    end associate
  end do
end
