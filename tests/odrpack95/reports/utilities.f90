! Calls the small routines of ODRPACK that a driver may use.
program utilities
  implicit double precision (a-h, o-z)
  character(*), parameter :: reals = "(6es19.11)"
  dimension probabilities(6), a(4, 3), b(4, 3), c(4, 3), w(4), ifix(4, 3), jobs(4)
  logical :: flags(9)

  probabilities = [1d-5, 0.05d0, 0.5d0, 0.8d0, 0.975d0, 0.9999d0]
  print reals, (dppnml(probabilities(i)), i=1, 6)
  do idf = 0, 9
    print reals, (dppt(probabilities(i), idf), i=1, 6)
  end do
  jobs = [-1, 11121, 212, 1030]
  do i = 1, 4
    call dflags(jobs(i), flags(1), flags(2), flags(3), flags(4), flags(5), flags(6), flags(7), &
                flags(8), flags(9))
    print "(9l2)", flags
  end do

  a = reshape([4, 2, 0, 9, 2, 50, 3, 9, 0, 3, 7, 9], [4, 3])
  b = reshape([(i, i=1, 12)], [4, 3])
  ifix = reshape([(mod(i, 3), i=1, 12)], [4, 3])
  c = 0
  print reals, dhstep(0, 15, 1, 1, -b, 4), dhstep(1, -9, 1, 1, -b, 4), dhstep(0, 9, 2, 3, b, 4), &
    dhstep(0, 9, 2, 3, b, 1)
  call dxmy(3, 2, a, 4, b, 4, c, 4); print reals, c
  call dxpy(3, 2, a, 4, b, 4, c, 4); print reals, c
  call dscld(3, 3, a, 4, c, 4); print reals, c
  call dsclb(4, 0*b, w); print reals, w
  do ld = 1, 4, 3
    call dscale(3, 3, b, ld, a, 4, c, 4); print reals, c
    call dscale(3, 3, -3*b, ld, a, 4, c, 4); print reals, c
    call difix(3, 3, ifix, ld, a, 4, c, 4); print reals, c
  end do
  do k = 1, -1, -2
    w = 0
    call dpack(4, n1, w, b, k*ifix); print reals, w, dble(n1)
    call dunpac(4, a, w, k*ifix); print reals, w
  end do
  nrow = 0
  call dsetn(4, 3, a, 4, nrow); print *, nrow
  do i = 1, 3
    c = a
    if (i > 1) c(2, 2) = 1
    call dfctr(i < 3, c, 4, 2 + mod(i, 2), info); print reals, c, dble(info)
  end do
end program
