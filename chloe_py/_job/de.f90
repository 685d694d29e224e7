! The job's routines behind the kernels' callback: DE, and any MERSON or MATINV of its own.
module legacyfit_de_module
  use, intrinsic :: iso_c_binding
  use legacyfit_host, only: callback_frame, call_job
  implicit none
  private
  public :: legacyfit_de, legacyfit_merson, legacyfit_matinv

  ! The twin of _model in routines.py.
  type, bind(c) :: callee
    type(c_funptr) :: routine
    type(c_ptr) :: argument  ! for DE, the caller's own X if it has one; for MERSON, DE
  end type

contains

  ! CALL DE(N22,XB,V,DER)
  recursive integer(c_int) function legacyfit_de(frame, t, v, no_params, der) bind(c)
    type(callback_frame), intent(in) :: frame
    real(c_double), value, target :: t
    real(c_double), target :: v(*), no_params(*), der(*)
    type(callee), pointer :: job
    real(c_double), pointer :: xb
    integer(c_int64_t), target :: n

    call c_f_pointer(frame%context, job)
    xb => t
    if (c_associated(job%argument)) call c_f_pointer(job%argument, xb)
    xb = t
    n = frame%out_size
    call call_job(job%routine, [c_loc(n), c_loc(xb), c_loc(v), c_loc(der)])
    legacyfit_de = 0
  end function

  ! CALL MERSON(DE,N22,X1,X2,V,DER,H,HMIN,Q). The `numbers` are X1, X2, H, HMIN and Q.
  recursive integer(c_int) function legacyfit_merson(frame, no_t, v, numbers, der) bind(c)
    type(callback_frame), intent(in) :: frame
    real(c_double), value :: no_t
    real(c_double), target :: v(*), numbers(5), der(*)
    type(callee), pointer :: job
    integer(c_int64_t), target :: n

    call c_f_pointer(frame%context, job)
    n = frame%out_size
    call call_job(job%routine, [job%argument, c_loc(n), c_loc(numbers(1)), c_loc(numbers(2)), &
                                c_loc(v), c_loc(der), c_loc(numbers(3)), c_loc(numbers(4)), &
                                c_loc(numbers(5))])
    legacyfit_merson = 0
  end function

  ! CALL MATINV(E,M23,D,M23,1,DET). E comes in symmetric, and goes back in C order.
  recursive integer(c_int) function legacyfit_matinv(frame, no_t, e, d, det) bind(c)
    type(callback_frame), intent(in) :: frame
    real(c_double), value :: no_t
    real(c_double), target :: e(frame%params_size, frame%params_size), d(*), det(*)
    type(callee), pointer :: job
    integer(c_int64_t), target :: n, sides

    call c_f_pointer(frame%context, job)
    n = frame%params_size
    sides = 1
    call call_job(job%routine, [c_loc(e), c_loc(n), c_loc(d), c_loc(n), c_loc(sides), c_loc(det)])
    e = transpose(e)
    legacyfit_matinv = 0
  end function

end module
