! The job's FUNC(B,F) or LGRANG(B,G) behind the kernels' callback. They get arrays with elements to spare,
! since they may fill all of an F(100) or a G(15), whatever the deck says.
integer(c_int) function legacyfit_subroutine(frame, no_t, no_x, b, values) bind(c)
  use, intrinsic :: iso_c_binding
  use legacyfit_host, only: callback_frame
  implicit none
  type(callback_frame), intent(in) :: frame
  real(c_double), value :: no_t
  real(c_double) :: no_x(*), b(frame%params_size), values(frame%out_size)

  ! The twin of _model in fortran.py.
  type, bind(c) :: callee
    type(c_funptr) :: code
    type(c_ptr) :: b, values
  end type
  type(callee), pointer :: context
  procedure(), pointer :: code
  real(c_double), pointer, contiguous :: long_b(:), long_values(:)

  call c_f_pointer(frame%context, context)
  call c_f_procpointer(context%code, code)
  call c_f_pointer(context%b, long_b, shape(b))
  call c_f_pointer(context%values, long_values, shape(values))
  long_b = b
  call code(long_b, long_values)
  b = long_b
  values = long_values
  legacyfit_subroutine = 0
end function
