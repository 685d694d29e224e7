! ODR hands its arguments to modern.py, and computes nothing. __init__.py makes its single twin.
module legacyfit_odr_double
  use iso_c_binding, only: c_f_pointer
  use iso_fortran_env, only: wp => real64
  use legacyfit_host
  implicit none
  private
  public :: odr

contains

  recursive subroutine odr(fcn, n, m, np, nq, beta, y, x, delta, we, wd, ifixb, ifixx, job, &
                           ndigit, taufac, sstol, partol, maxit, iprint, lunerr, lunrpt, &
                           stpb, stpd, sclb, scld, work, iwork, info, lower, upper)
    external :: fcn
    integer, target :: n, m, np, nq
    integer, optional, target :: job, ndigit, maxit, iprint, lunerr, lunrpt, info
    integer, optional, target, contiguous :: ifixb(:), ifixx(:, :)
    real(wp), target, contiguous :: beta(:), y(:, :), x(:, :)
    real(wp), optional, target :: taufac, sstol, partol
    real(wp), optional, target, contiguous :: we(:, :, :), wd(:, :, :), stpb(:), stpd(:, :)
    real(wp), optional, target, contiguous :: sclb(:), scld(:, :), lower(:), upper(:)
    real(wp), optional, pointer :: delta(:, :), work(:)
    integer, optional, pointer :: iwork(:)

    ! Copies of what the pointers point to; one that is not allocated counts as left out.
    real(wp), allocatable, target :: old_delta(:, :), old_work(:)
    integer, allocatable, target :: old_iwork(:)
    type(reference_to) :: arguments(34)

    if (present(delta)) then
      if (associated(delta)) old_delta = delta
    end if
    if (present(work)) then
      if (associated(work)) old_work = work
    end if
    if (present(iwork)) then
      if (associated(iwork)) old_iwork = iwork
    end if

    arguments(:3)%rank = merge(0, -1, [present(delta), present(work), present(iwork)])
    arguments(4:) = [ &
      routine_reference(fcn), reference(n), reference(m), reference(np), reference(nq), &
      reference(beta), reference(y), reference(x), reference(old_delta), reference(we), &
      reference(wd), reference(ifixb), reference(ifixx), reference(job), reference(ndigit), &
      reference(taufac), reference(sstol), reference(partol), reference(maxit), &
      reference(iprint), reference(lunerr), reference(lunrpt), reference(stpb), reference(stpd), &
      reference(sclb), reference(scld), reference(old_work), reference(old_iwork), &
      reference(info), reference(lower), reference(upper)]
    call host("LEGACYFIT_ODR_DOUBLE", arguments)

    ! Python has pointed the first three at the new values, unless it turned the call away.
    if (arguments(1)%rank > 0) call return_table(arguments(1), n, m, delta)
    if (arguments(2)%rank > 0) call return_reals(arguments(2), work)
    if (arguments(3)%rank > 0) call return_integers(arguments(3), iwork)
  end subroutine

  recursive subroutine return_table(new, n, m, argument)
    type(reference_to), intent(in) :: new
    integer, intent(in) :: n, m
    real(wp), pointer :: argument(:, :), values(:, :)

    call c_f_pointer(new%address, values, [n, m])
    if (.not. associated(argument)) allocate (argument(n, m))
    argument(:n, :m) = values
  end subroutine

  recursive subroutine return_reals(new, argument)
    type(reference_to), intent(in) :: new
    real(wp), pointer :: argument(:), values(:)

    call c_f_pointer(new%address, values, new%extents(:1))
    if (.not. associated(argument)) allocate (argument(size(values)))
    argument(:size(values)) = values
  end subroutine

  recursive subroutine return_integers(new, argument)
    type(reference_to), intent(in) :: new
    integer, pointer :: argument(:), values(:)

    call c_f_pointer(new%address, values, new%extents(:1))
    if (.not. associated(argument)) allocate (argument(size(values)))
    argument(:size(values)) = values
  end subroutine

end module
