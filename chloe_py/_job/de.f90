! The job's SUBROUTINE DE(N22,XB,V,DER) behind the kernels' callback. The context is its address.
recursive integer(c_int) function legacyfit_de(frame, xb, v, no_params, der) bind(c)
  use, intrinsic :: iso_c_binding
  use legacyfit_host, only: callback_frame, enter_job, leave_job
  implicit none
  type(callback_frame), intent(in) :: frame
  real(c_double), value :: xb
  real(c_double) :: v(*), no_params(*), der(*)
  procedure(), pointer :: de

  call c_f_procpointer(transfer(frame%context, c_null_funptr), de)
  call enter_job()
  call de(frame%out_size, xb, v, der)
  call leave_job()
  legacyfit_de = 0
end function
