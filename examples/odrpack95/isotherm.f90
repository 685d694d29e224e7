! A Langmuir isotherm with errors in both variables, fitted by ODRPACK95. The data are synthetic.
! Run it with:  odrpack95 run isotherm.f90 < isotherm.dat
program isotherm
  use odrpack95
  use real_precision
  implicit none
  integer :: n, i, info
  real(r8) :: beta(2) = [1, 1]
  real(r8), allocatable :: x(:, :), y(:, :), sx(:, :, :), sy(:, :, :)
  real(r8), pointer :: delta(:, :) => null()
  external :: langmuir

  read (*, *) n
  allocate (x(n, 1), y(n, 1), sx(n, 1, 1), sy(n, 1, 1))
  read (*, *) (x(i, 1), sx(i, 1, 1), y(i, 1), sy(i, 1, 1), i=1, n)

  call odr(langmuir, n, 1, 2, 1, beta, y, x, we=1/sy**2, wd=1/sx**2, lower=[0._r8, 0._r8], &
           job=30, iprint=1001, delta=delta, info=info)

  print "(/a, f8.5, a, f8.5)", " Capacity", beta(1), ", affinity", beta(2)
  print "(a, f8.5)", " Largest correction to a pressure", maxval(abs(delta))
  if (info > 3) stop 1
end program

subroutine langmuir(n, m, np, nq, ldn, ldm, ldnp, beta, xplusd, ifixb, ifixx, ldifx, ideval, &
                    f, fjacb, fjacd, istop)
  use real_precision
  implicit none
  integer :: n, m, np, nq, ldn, ldm, ldnp, ldifx, ideval, istop, ifixb(np), ifixx(ldifx, m)
  real(r8) :: beta(np), xplusd(ldn, m), f(ldn, nq), fjacb(ldn, ldnp, nq), fjacd(ldn, ldm, nq)
  real(r8) :: p(n), vacant(n)

  p = xplusd(:n, 1)
  vacant = 1/(1 + beta(2)*p)
  istop = 0
  if (mod(ideval, 10) > 0) f(:n, 1) = beta(1)*beta(2)*p*vacant
  if (mod(ideval/10, 10) > 0) then
    fjacb(:n, 1, 1) = beta(2)*p*vacant
    fjacb(:n, 2, 1) = beta(1)*p*vacant**2
  end if
  if (ideval/100 > 0) fjacd(:n, 1, 1) = beta(1)*beta(2)*vacant**2
end subroutine
