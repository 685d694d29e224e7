! The job's FCN behind the kernels' three callbacks. Their arrays are in C order, so they are turned
! over on the way. A callback's t is IDEVAL, and its status is ISTOP.
module legacyfit_fcn
  use, intrinsic :: iso_c_binding
  use legacyfit_host, only: callback_frame, call_job
  implicit none
  private
  public :: legacyfit_f, legacyfit_fjacb, legacyfit_fjacd

  ! The twin of _Context in model.py.
  type, bind(c) :: fcn_context
    type(c_funptr) :: fcn
    type(c_ptr) :: beta, ifixb, ifixx, xplusd, f, fjacb, fjacd
    integer(c_int) :: n, m, np, nq, ldifx, wrote_fjacd
    logical(c_bool) :: is_single, is_fortran77, is_checking, is_examined
    logical(c_bool) :: has_other_precision, has_long_integers
  end type

  ! As one REAL or as half of a DOUBLE PRECISION, a number so small that no model returns it.
  integer(c_int32_t), parameter :: unwritten = 1
  ! The IDEVAL with which the model's noise is estimated, and its derivatives are checked.
  integer, parameter :: for_check = 3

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
    job%is_checking = .true.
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

  ! The original works in the caller's BETA, which FCN may therefore read by another name. It takes
  ! a copy to estimate the noise, and ODRPACK95 does so too to check the derivatives.
  recursive integer function call_fcn(job, ideval, x, beta) result(istop)
    type(fcn_context) :: job
    integer, value :: ideval
    real(c_double) :: x(job%m, job%n), beta(job%np)
    real(c_double), target :: beta_copy(job%np)
    type(c_ptr) :: b
    real(c_float), pointer, contiguous :: single_beta(:), single_x(:, :)
    real(c_double), pointer, contiguous :: double_beta(:), double_x(:, :)
    ! These read the same as INTEGERs of 4 bytes and of 8, and FCN may change them.
    integer(c_int64_t), target :: n, m, np, nq, ldn, ldm, ldnp, ldifx, purpose
    integer(c_int32_t), target :: stop_words(2)

    b = job%beta
    if (ideval == for_check .and. .not. (job%is_fortran77 .and. job%is_checking)) b = c_loc(beta_copy)
    if (job%is_single) then
      call c_f_pointer(job%xplusd, single_x, [job%n, job%m])
      call c_f_pointer(b, single_beta, [job%np])
      single_x = real(transpose(x), c_float)
      single_beta = real(beta, c_float)
    else
      call c_f_pointer(job%xplusd, double_x, [job%n, job%m])
      call c_f_pointer(b, double_beta, [job%np])
      double_x = transpose(x)
      double_beta = beta
    end if
    n = job%n; m = job%m; np = job%np; nq = job%nq
    ldn = n; ldm = m; ldnp = np; ldifx = job%ldifx
    purpose = ideval
    stop_words = [0, unwritten]
    call call_job(job%fcn, [c_loc(n), c_loc(m), c_loc(np), c_loc(nq), c_loc(ldn), c_loc(ldm), &
                            c_loc(ldnp), b, job%xplusd, job%ifixb, job%ifixx, c_loc(ldifx), &
                            c_loc(purpose), job%f, job%fjacb, job%fjacd, c_loc(stop_words)])
    if (.not. job%is_single) beta = double_beta
    istop = stop_words(1)
    if (stop_words(2) /= unwritten) job%has_long_integers = .true.
    if (job%has_long_integers) istop = -1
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
