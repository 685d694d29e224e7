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
