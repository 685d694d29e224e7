! A template, which library.py fills in: the library's routine for a name that has several forms.
subroutine {name}({dummies})
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  interface
    type(c_ptr) function importer(symbol) bind(c, name="legacyfit_importer")
      import
      character(kind=c_char) :: symbol(*)
    end function
  end interface
  integer :: {dummies}
  integer, save :: form = 0
  logical, allocatable :: fits(:)

  if (form == 0) then
    fits = [{tests}]
    ! A host that looks routines up by name cannot call a module's, so it has the oldest form.
    if (.not. (any(fits) .or. is_imported("{symbol}"))) fits(size(fits)) = .true.
    if (count(fits) /= 1) then
      write (error_unit, "(a)") "{command}: {name} has other arguments in each version, " // &
        "so a program that calls it must call the solver of exactly one version"
      call exit(2)
    end if
    form = findloc(fits, .true., 1)
  end if
  {calls}
contains
  logical function is_imported(symbol)
    character(*), intent(in) :: symbol

    is_imported = c_associated(importer(symbol//c_null_char))
  end function
end subroutine
