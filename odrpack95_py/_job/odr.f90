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
    integer, optional :: ifixb(:), ifixx(:, :)
    real(wp), target :: beta(:), y(:, :), x(:, :)
    real(wp), optional, target :: taufac, sstol, partol
    real(wp), optional :: we(:, :, :), wd(:, :, :), stpb(:), stpd(:, :), sclb(:), scld(:, :)
    real(wp), optional :: lower(:), upper(:)
    real(wp), optional, pointer :: delta(:, :), work(:)
    integer, optional, pointer :: iwork(:)

    ! The original's interface does not say CONTIGUOUS, so Python gets copies of the arrays. One
    ! that is not allocated counts as left out. FCN may know BETA, Y and X by other names, so these
    ! are copied only where the original's are.
    type :: arrays
      real(wp), allocatable :: beta(:), y(:, :), x(:, :), we(:, :, :), wd(:, :, :), stpb(:)
      real(wp), allocatable :: stpd(:, :), sclb(:), scld(:, :), lower(:), upper(:)
      real(wp), allocatable :: delta(:, :), work(:)
      integer, allocatable :: ifixb(:), ifixx(:, :), iwork(:)
    end type
    type(arrays), target :: copy
    type(reference_to) :: arguments(34)

    if (.not. is_contiguous(beta)) copy%beta = beta
    if (.not. is_contiguous(y)) copy%y = y(:min(n, size(y, 1)), :)
    if (.not. is_contiguous(x)) copy%x = x(:min(n, size(x, 1)), :)
    if (present(we)) copy%we = we(:min(n, size(we, 1)), :, :)
    if (present(wd)) copy%wd = wd(:min(n, size(wd, 1)), :, :)
    if (present(ifixb)) copy%ifixb = ifixb
    if (present(ifixx)) copy%ifixx = ifixx(:min(n, size(ifixx, 1)), :)
    if (present(stpb)) copy%stpb = stpb
    if (present(stpd)) copy%stpd = stpd(:min(n, size(stpd, 1)), :)
    if (present(sclb)) copy%sclb = sclb
    if (present(scld)) copy%scld = scld(:min(n, size(scld, 1)), :)
    if (present(lower)) copy%lower = lower
    if (present(upper)) copy%upper = upper
    if (present(delta)) then
      if (associated(delta)) copy%delta = delta
    end if
    if (present(work)) then
      if (associated(work)) copy%work = work
    end if
    if (present(iwork)) then
      if (associated(iwork)) copy%iwork = iwork
    end if

    arguments(:3)%rank = merge(0, -1, [present(delta), present(work), present(iwork)])
    arguments(4:) = [ &
      routine_reference(fcn), reference(n), reference(m), reference(np), reference(nq), &
      reference(copy%beta), reference(copy%y), reference(copy%x), reference(copy%delta), &
      reference(copy%we), reference(copy%wd), reference(copy%ifixb), reference(copy%ifixx), &
      reference(job), reference(ndigit), reference(taufac), reference(sstol), reference(partol), &
      reference(maxit), reference(iprint), reference(lunerr), reference(lunrpt), &
      reference(copy%stpb), reference(copy%stpd), reference(copy%sclb), reference(copy%scld), &
      reference(copy%work), reference(copy%iwork), reference(info), reference(copy%lower), &
      reference(copy%upper)]
    if (is_contiguous(beta)) arguments(9) = reference(beta)
    if (is_contiguous(y)) arguments(10) = reference(y)
    if (is_contiguous(x)) arguments(11) = reference(x)
    call host("LEGACYFIT_ODR_DOUBLE", arguments)

    if (allocated(copy%beta)) beta = copy%beta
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
