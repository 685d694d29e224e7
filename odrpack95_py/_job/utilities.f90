! The routines of ODRPACK itself that drivers call. A routine stands before those that it calls.

! ODRPACK95's form, whose interface the job declares.
subroutine dwght(n, m, wt, ldwt, ld2wt, t, wtt)
  use iso_fortran_env, only: wp => real64
  real(wp) :: wt(:, :, :), t(:, :), wtt(:, :)

  if (min(n, m) < 1) return
  call legacyfit_dwght(n, m, wt, size(wt, 1), size(wt, 2), ldwt >= n, ld2wt >= m, &
                       t, size(t, 1), wtt, size(wtt, 1))
end

! ODRPACK 2.01's form.
subroutine dwght(n, m, wt, ldwt, ld2wt, t, ldt, wtt, ldwtt)
  use iso_fortran_env, only: wp => real64
  real(wp) :: wt(*), t(*), wtt(*)

  if (min(n, m) < 1) return
  call legacyfit_dwght(n, m, wt, ldwt, ld2wt, ldwt >= n, ld2wt >= m, t, ldt, wtt, ldwtt)
end

! Multiply each row of T by its weights, which may be a number, a diagonal or a matrix.
subroutine legacyfit_dwght(n, m, wt, ldwt, ld2wt, by_point, full, t, ldt, wtt, ldwtt)
  use iso_fortran_env, only: wp => real64
  real(wp) :: wt(ldwt, ld2wt, *), t(ldt, *), wtt(ldwtt, *), row(m)
  logical :: by_point, full

  do i = 1, n
    row = t(i, :m)
    k = merge(i, 1, by_point)
    if (wt(1, 1, 1) < 0) then
      wtt(i, :m) = abs(wt(1, 1, 1))*row
    else if (full) then
      wtt(i, :m) = [(dot_product(wt(k, j, :m), row), j=1, m)]
    else
      wtt(i, :m) = wt(k, 1, :m)*row
    end if
  end do
end

subroutine dzero(n, m, a, lda)
  use iso_fortran_env, only: wp => real64
  real(wp) :: a(lda, *)

  a(:n, :m) = 0
end

function dmprec() result(spacing_at_one)
  use iso_fortran_env, only: wp => real64
  real(wp) :: spacing_at_one

  spacing_at_one = epsilon(spacing_at_one)
end

! The percent points of Student's t and of the normal distribution, as the report has them.
function dppt(p, idf) result(point)
  use iso_fortran_env, only: wp => real64
  real(wp) :: p, point
  double precision :: in_double

  call legacyfit_dppt(dble(p), idf, in_double)
  point = real(in_double, wp)
end

function dppnml(p) result(point)
  use iso_fortran_env, only: wp => real64
  real(wp) :: p, point
  double precision :: in_double

  call legacyfit_dppnml(dble(p), in_double)
  point = real(in_double, wp)
end

! The relative step of a forward (ITYPE 0) or a central difference.
function dhstep(itype, neta, i, j, stp, ldstp) result(step)
  use iso_fortran_env, only: wp => real64
  real(wp) :: stp(ldstp, *), step

  if (stp(1, 1) > 0) then
    step = stp(min(i, ldstp), j)
  else if (itype == 0) then
    step = 10**(-abs(neta)/2.0_wp - 2)
  else
    step = 10**(-abs(neta)/3.0_wp)
  end if
end

! The default scales of the deltas, and of the parameters.
subroutine dscld(n, m, x, ldx, tt, ldtt)
  use iso_fortran_env, only: wp => real64
  real(wp) :: x(ldx, *), tt(ldtt, *)

  do j = 1, m
    call dsclb(n, x(1, j), tt(1, j))
  end do
end

subroutine dsclb(np, beta, ssf)
  use iso_fortran_env, only: wp => real64
  real(wp) :: beta(np), ssf(np), largest, least

  largest = maxval(abs(beta))
  least = minval(abs(beta), beta /= 0)
  ssf = 1
  if (largest == 0) return
  ssf = 10/least
  where (beta /= 0) ssf = 1/merge(abs(beta), largest, log10(largest) - log10(least) >= 1)
end

! Divide T by its scales, which may be a number, a row or a table.
subroutine dscale(n, m, scl, ldscl, t, ldt, sclt, ldsclt)
  use iso_fortran_env, only: wp => real64
  real(wp) :: scl(ldscl, *), t(ldt, *), sclt(ldsclt, *)

  do j = 1, m
    if (scl(1, 1) < 0) then
      sclt(:n, j) = t(:n, j)*(1/abs(scl(1, 1)))
    else if (ldscl < n) then
      sclt(:n, j) = t(:n, j)*(1/scl(1, j))
    else
      sclt(:n, j) = t(:n, j)/scl(:n, j)
    end if
  end do
end

! Unless NROW is a row already, choose the first that has no zero.
subroutine dsetn(n, m, x, ldx, nrow)
  use iso_fortran_env, only: wp => real64
  real(wp) :: x(ldx, *)

  if (nrow < 1 .or. nrow > n) nrow = max(1, findloc(all(x(:n, :m) /= 0, dim=2), .true., 1))
end

! Replace A by its upper Cholesky factor, or leave in INFO the order at which there is none.
subroutine dfctr(semidefinite, a, lda, n, info)
  use iso_fortran_env, only: wp => real64
  logical :: semidefinite
  real(wp) :: a(lda, *), pivot

  do j = 1, n
    info = j
    do k = 1, j - 1
      a(k, j) = a(k, j) - dot_product(a(:k - 1, k), a(:k - 1, j))
      if (a(k, k) /= 0) a(k, j) = a(k, j)/a(k, k)
      if (a(k, k) == 0) a(k, j) = 0
    end do
    pivot = a(j, j) - dot_product(a(:j - 1, j), a(:j - 1, j))
    if (a(j, j) < 0 .or. pivot < -10*epsilon(pivot)*abs(a(j, j))) return
    if (pivot <= 0 .and. .not. semidefinite) return
    a(j, j) = sqrt(max(pivot, 0.0_wp))
  end do
  info = 0
  forall (j=1:n, k=1:n, j > k) a(j, k) = 0
end

! Gather the N1 free elements of V2 in V1, and scatter them again.
subroutine dpack(n2, n1, v1, v2, ifix)
  use iso_fortran_env, only: wp => real64
  real(wp) :: v1(*), v2(*)
  integer :: ifix(*)

  if (ifix(1) < 0) then
    n1 = n2
    v1(:n1) = v2(:n2)
  else
    n1 = count(ifix(:n2) /= 0)
    v1(:n1) = pack(v2(:n2), ifix(:n2) /= 0)
  end if
end

subroutine dunpac(n2, v1, v2, ifix)
  use iso_fortran_env, only: wp => real64
  real(wp) :: v1(*), v2(*)
  integer :: ifix(*)

  if (ifix(1) < 0) then
    v2(:n2) = v1(:n2)
  else
    v2(:n2) = unpack(v1(:count(ifix(:n2) /= 0)), ifix(:n2) /= 0, v2(:n2))
  end if
end

! Copy T, with zeros for its fixed elements.
subroutine difix(n, m, ifix, ldifix, t, ldt, tfix, ldtfix)
  use iso_fortran_env, only: wp => real64
  real(wp) :: t(ldt, *), tfix(ldtfix, *)
  integer :: ifix(ldifix, *)

  if (ifix(1, 1) < 0) return
  do i = 1, n
    tfix(i, :m) = merge(t(i, :m), 0.0_wp, ifix(merge(i, 1, ldifix >= n), :m) /= 0)
  end do
end

subroutine dxmy(n, m, x, ldx, y, ldy, difference, ld)
  use iso_fortran_env, only: wp => real64
  real(wp) :: x(ldx, *), y(ldy, *), difference(ld, *)

  difference(:n, :m) = x(:n, :m) - y(:n, :m)
end

subroutine dxpy(n, m, x, ldx, y, ldy, total, ld)
  use iso_fortran_env, only: wp => real64
  real(wp) :: x(ldx, *), y(ldy, *), total(ld, *)

  total(:n, :m) = x(:n, :m) + y(:n, :m)
end
