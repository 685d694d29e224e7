! The signum function that the BRLESC compilers predefined.
double precision function sign1(x)
  double precision, intent(in) :: x

  sign1 = merge(1, 0, x > 0) - merge(1, 0, x < 0)
end function
