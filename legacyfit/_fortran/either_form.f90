! A template, which library.py fills in: the library's routine for a name that has several forms.
subroutine {name}({dummies})
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  interface
    integer(c_int) function names(symbol) bind(c, name="legacyfit_program_names")
      import
      character(kind=c_char) :: symbol(*)
    end function
  end interface
  integer :: {dummies}
  integer, save :: form = 0
  logical, allocatable :: fits(:)

  if (form == 0) then
    fits = [{tests}] > 0
    if (count(fits) /= 1) then
      write (error_unit, "(a)") "{command}: {name} has other arguments in each version, " // &
        "so a program that calls it must call the solver of exactly one version"
      call exit(2)
    end if
    form = findloc(fits, .true., 1)
  end if
  {calls}
end subroutine
