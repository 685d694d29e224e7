! The job's FCN behind the kernels' three callbacks. Their arrays are in C order, so they are turned
! over on the way. A callback's t is IDEVAL, and its status is ISTOP.
module legacyfit_fcn
  use, intrinsic :: iso_c_binding
  use legacyfit_host, only: callback_frame, enter_job, leave_job
  implicit none
  private
  public :: legacyfit_f, legacyfit_fjacb, legacyfit_fjacd

  ! The twin of _Context in model.py.
  type, bind(c) :: fcn_context
    type(c_funptr) :: fcn
    type(c_ptr) :: ifixb, ifixx, xplusd, f, fjacb, fjacd
    integer(c_int) :: n, m, np, nq, ldifx, wrote_fjacd
    logical(c_bool) :: is_single, is_examined, has_other_precision
  end type

  ! As one REAL or as half of a DOUBLE PRECISION, a number so small that no model returns it.
  integer(c_int32_t), parameter :: unwritten = 1

contains

  recursive integer(c_int) function legacyfit_f(frame, ideval, x, beta, out) result(istop) bind(c)
    type(callback_frame), intent(in) :: frame
    real(c_double), value :: ideval
    real(c_double) :: x(*), beta(*), out(*)
    type(fcn_context), pointer :: job
    integer(c_int32_t), pointer, contiguous :: words(:, :)

    call c_f_pointer(frame%context, job)
    call c_f_pointer(job%f, words, [job%n*job%nq, 2])
    if (.not. job%is_examined) words = unwritten
    istop = call_fcn(job, int(ideval), x, beta)
    if (.not. job%is_examined .and. istop == 0) then
      ! Nothing checks the types of FCN's arguments, but the length of its answer shows them.
      if (job%is_single) then
        job%has_other_precision = all(words(:, 2) /= unwritten)
      else
        job%has_other_precision = all(words(:, 2) == unwritten) .and. all(words(:, 1) /= unwritten)
      end if
      if (job%has_other_precision) istop = -1
      job%is_examined = .true.
    end if
    call turn_over(job, 1, job%f, out)
  end function

  ! This one call of FCN gives both Jacobians.
  recursive integer(c_int) function legacyfit_fjacb(frame, ideval, x, beta, out) result(istop) &
    bind(c)
    type(callback_frame), intent(in) :: frame
    real(c_double), value :: ideval
    real(c_double) :: x(*), beta(*), out(*)
    type(fcn_context), pointer :: job
    real(c_double), pointer :: fjacd(:)

    call c_f_pointer(frame%context, job)
    istop = call_fcn(job, int(ideval), x, beta)
    call turn_over(job, job%np, job%fjacb, out)
    if (istop == 0 .and. ideval < 100) then
      ! The original has no space for FJACD in a least-squares fit, and stops if FCN fills it.
      call c_f_pointer(job%fjacd, fjacd, [job%n*job%m])
      if (any(fjacd /= 0)) istop = job%wrote_fjacd
    end if
  end function

  integer(c_int) function legacyfit_fjacd(frame, ideval, x, beta, out) result(istop) bind(c)
    type(callback_frame), intent(in) :: frame
    real(c_double), value :: ideval
    real(c_double) :: x(*), beta(*), out(*)
    type(fcn_context), pointer :: job

    call c_f_pointer(frame%context, job)
    call turn_over(job, job%m, job%fjacd, out)
    istop = 0
  end function

  recursive integer function call_fcn(shared, ideval, x, beta) result(istop)
    type(fcn_context), intent(in) :: shared
    integer, value :: ideval
    real(c_double) :: x(shared%m, shared%n)
    real(c_double), target :: beta(shared%np)
    type(fcn_context) :: job  ! a copy, since FCN may change its arguments
    procedure(), pointer :: fcn
    real(c_float), target :: single_beta(shared%np)
    real(c_float), pointer, contiguous :: single_x(:, :)
    real(c_double), pointer, contiguous :: double_x(:, :)
    integer, pointer :: b, xplusd, ifixb, ifixx, f, fjacb, fjacd  ! only their addresses count

    job = shared
    if (job%is_single) then
      call c_f_pointer(job%xplusd, single_x, [job%n, job%m])
      single_x = real(transpose(x), c_float)
      single_beta = real(beta, c_float)
      call c_f_pointer(c_loc(single_beta), b)
    else
      call c_f_pointer(job%xplusd, double_x, [job%n, job%m])
      double_x = transpose(x)
      call c_f_pointer(c_loc(beta), b)
    end if
    call c_f_procpointer(job%fcn, fcn)
    call c_f_pointer(job%xplusd, xplusd)
    call c_f_pointer(job%ifixb, ifixb)
    call c_f_pointer(job%ifixx, ifixx)
    call c_f_pointer(job%f, f)
    call c_f_pointer(job%fjacb, fjacb)
    call c_f_pointer(job%fjacd, fjacd)
    istop = 0
    call enter_job()
    call fcn(job%n, job%m, job%np, job%nq, job%n, job%m, job%np, b, xplusd, ifixb, ifixx, &
             job%ldifx, ideval, f, fjacb, fjacd, istop)
    call leave_job()
  end function

  recursive subroutine turn_over(job, columns, address, out)
    type(fcn_context), intent(in) :: job
    integer, intent(in) :: columns
    type(c_ptr), intent(in) :: address
    real(c_double), intent(out) :: out(job%nq, columns, job%n)
    real(c_float), pointer, contiguous :: singles(:, :, :)
    real(c_double), pointer, contiguous :: doubles(:, :, :)
    integer :: j, l

    call c_f_pointer(address, singles, [job%n, columns, job%nq])
    call c_f_pointer(address, doubles, [job%n, columns, job%nq])
    do l = 1, job%nq
      do j = 1, columns
        if (job%is_single) then
          out(l, j, :) = singles(:, j, l)
        else
          out(l, j, :) = doubles(:, j, l)
        end if
      end do
    end do
  end subroutine

end module
