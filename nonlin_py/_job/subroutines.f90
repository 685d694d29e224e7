! The job's FUNC(B,F) or LGRANG(B,G) behind the kernels' callback. They get arrays with room to spare,
! since they may fill all of an F(100) or a G(15), whatever the deck says.
integer(c_int) function legacyfit_subroutine(frame, no_t, no_x, b, values) bind(c)
  use, intrinsic :: iso_c_binding
  use legacyfit_host, only: door_frame
  implicit none
  type(door_frame), intent(in) :: frame
  real(c_double), value :: no_t
  real(c_double) :: no_x(*), b(frame%params_size), values(frame%out_size)

  ! The twin of _model in fortran.py.
  type, bind(c) :: callee
    type(c_funptr) :: code
    type(c_ptr) :: b, values
  end type
  type(callee), pointer :: context
  procedure(), pointer :: code
  real(c_double), pointer, contiguous :: roomy_b(:), roomy_values(:)

  call c_f_pointer(frame%context, context)
  call c_f_procpointer(context%code, code)
  call c_f_pointer(context%b, roomy_b, shape(b))
  call c_f_pointer(context%values, roomy_values, shape(values))
  roomy_b = b
  call code(roomy_b, roomy_values)
  b = roomy_b
  values = roomy_values
  legacyfit_subroutine = 0
end function
