! The job's FCN behind the kernels' three callbacks. Their arrays are in C order, so they are turned
! over on the way. A callback's t is IDEVAL, and its status is ISTOP.
module legacyfit_fcn
  use, intrinsic :: iso_c_binding
  use legacyfit_host, only: door_frame
  implicit none

  ! The twin of _Context in model.py.
  type, bind(c) :: fcn_context
    type(c_funptr) :: fcn
    type(c_ptr) :: xplusd, ifixb, ifixx, f, fjacb, fjacd
    integer(c_int) :: n, m, np, nq, ldifx, wrote_fjacd
  end type

contains

  recursive integer(c_int) function legacyfit_f(frame, ideval, x, beta, out) result(istop) bind(c)
    type(door_frame), intent(in) :: frame
    real(c_double), value :: ideval
    real(c_double) :: x(*), beta(*), out(*)
    type(fcn_context), pointer :: job

    call c_f_pointer(frame%context, job)
    istop = call_fcn(job, int(ideval), x, beta)
    call turn_over(job%n, 1, job%nq, job%f, out)
  end function

  ! This one call of FCN gives both Jacobians.
  recursive integer(c_int) function legacyfit_fjacb(frame, ideval, x, beta, out) result(istop) &
    bind(c)
    type(door_frame), intent(in) :: frame
    real(c_double), value :: ideval
    real(c_double) :: x(*), beta(*), out(*)
    type(fcn_context), pointer :: job
    real(c_double), pointer :: fjacd(:)

    call c_f_pointer(frame%context, job)
    istop = call_fcn(job, int(ideval), x, beta)
    call turn_over(job%n, job%np, job%nq, job%fjacb, out)
    if (istop == 0 .and. ideval < 100) then
      ! The original has no room for FJACD in a least-squares fit, and stops if FCN fills it.
      call c_f_pointer(job%fjacd, fjacd, [job%n*job%m])
      if (any(fjacd /= 0)) istop = job%wrote_fjacd
    end if
  end function

  integer(c_int) function legacyfit_fjacd(frame, ideval, x, beta, out) result(istop) bind(c)
    type(door_frame), intent(in) :: frame
    real(c_double), value :: ideval
    real(c_double) :: x(*), beta(*), out(*)
    type(fcn_context), pointer :: job

    call c_f_pointer(frame%context, job)
    call turn_over(job%n, job%m, job%nq, job%fjacd, out)
    istop = 0
  end function

  recursive integer function call_fcn(job, ideval, x, beta) result(istop)
    type(fcn_context), value :: job
    integer, value :: ideval
    real(c_double) :: x(job%m, job%n), beta(*)
    procedure(), pointer :: fcn
    real(c_double), pointer, contiguous :: xplusd(:, :)
    real(c_double), pointer :: f, fjacb, fjacd  ! the first elements stand for the arrays
    integer, pointer :: ifixb, ifixx

    call c_f_procpointer(job%fcn, fcn)
    call c_f_pointer(job%xplusd, xplusd, [job%n, job%m])
    call c_f_pointer(job%ifixb, ifixb)
    call c_f_pointer(job%ifixx, ifixx)
    call c_f_pointer(job%f, f)
    call c_f_pointer(job%fjacb, fjacb)
    call c_f_pointer(job%fjacd, fjacd)
    xplusd = transpose(x)
    istop = 0
    call fcn(job%n, job%m, job%np, job%nq, job%n, job%m, job%np, beta, xplusd, ifixb, ifixx, &
             job%ldifx, ideval, f, fjacb, fjacd, istop)
  end function

  subroutine turn_over(n, columns, nq, address, out)
    integer, intent(in) :: n, columns, nq
    type(c_ptr), intent(in) :: address
    real(c_double), intent(out) :: out(nq, columns, n)
    real(c_double), pointer :: values(:, :, :)
    integer :: j, l

    call c_f_pointer(address, values, [n, columns, nq])
    do l = 1, nq
      do j = 1, columns
        out(l, j, :) = values(:, j, l)
      end do
    end do
  end subroutine

end module
