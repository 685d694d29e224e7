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

! A job's own DERIV(P,F,B). The context is its address.
integer(c_int) function legacyfit_deriv(frame, no_t, f, b, p) bind(c)
  use, intrinsic :: iso_c_binding
  use legacyfit_host, only: callback_frame
  implicit none
  type(callback_frame), intent(in) :: frame
  real(c_double), value :: no_t
  real(c_double) :: f(*), b(*), p(*)
  procedure(), pointer :: deriv

  call c_f_procpointer(transfer(frame%context, c_null_funptr), deriv)
  call deriv(p, f, b)
  legacyfit_deriv = 0
end function

! A job's own DMINV(A,N,D,L,M), likewise. The kernel's A is in C order.
integer(c_int) function legacyfit_dminv(frame, order, a, no_params, no_values) bind(c)
  use, intrinsic :: iso_c_binding
  use legacyfit_host, only: callback_frame
  implicit none
  type(callback_frame), intent(in) :: frame
  real(c_double), value :: order
  real(c_double) :: a(int(order), int(order)), no_params(*), no_values(*), determinant
  integer :: n, rows(int(order)), columns(int(order))
  procedure(), pointer :: dminv

  call c_f_procpointer(transfer(frame%context, c_null_funptr), dminv)
  n = int(order)
  a = transpose(a)
  call dminv(a, n, determinant, rows, columns)
  a = transpose(a)
  legacyfit_dminv = 0
end function
