! The kind of ODRPACK95's real arguments.
module real_precision
  implicit none
  integer, parameter :: r8 = kind(1d0)
end module
