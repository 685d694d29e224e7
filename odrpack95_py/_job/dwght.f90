! ODRPACK95's DWGHT, whose arrays have assumed shape. It is answered in helpers.py.
! The job declares the interface, which does not say CONTIGUOUS; so the arrays are copied.
subroutine dwght(n, m, wt, ldwt, ld2wt, t, wtt)
  use legacyfit_host
  implicit none
  integer, target :: n, m, ldwt, ld2wt
  double precision :: wt(:, :, :), t(:, :), wtt(:, :)
  double precision, allocatable, target :: weights(:, :, :), table(:, :)

  weights = wt
  table = t(:n, :m)
  call host("DWGHT", [reference(n), reference(m), reference(weights), reference(ldwt), &
                      reference(ld2wt), reference(table)])
  wtt(:n, :m) = table
end subroutine
