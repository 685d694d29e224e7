! The signum function that the BRLESC compilers predefined. Its argument is a REAL or an INTEGER.
! Both fill a word, whose bits, read as an integer, have the number's sign unless it is -0.0.
double precision function sign1(word)
  use, intrinsic :: iso_fortran_env, only: int64
  integer(int64), intent(in) :: word

  sign1 = merge(1, 0, word > 0) - merge(1, 0, word < 0 .and. word >= -huge(word))
end function
