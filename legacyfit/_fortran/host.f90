! The Fortran end of the link between a job and Python; host.py is the other.
module legacyfit_host
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: reference_to, reference, routine_reference, host, callback_frame, call_job
  ! gfortran 16 hides a private procedure from the loader, even one with a C name.
  public :: write_line, flush_units, end_job

  ! The twin of Reference in reference.py.
  type, bind(c) :: reference_to
    type(c_ptr) :: address = c_null_ptr
    integer(c_int64_t) :: rank = -1
    integer(c_int64_t) :: extents(3) = 0
  end type

  ! The frame of legacyfit/_runtime/call.py, through which a kernel calls a job's subroutine.
  type, bind(c) :: callback_frame
    type(c_ptr) :: address, context
    integer(c_int64_t) :: kept_by_python(6)
    integer(c_int64_t) :: params_size, x_size, out_size
  end type

  ! The twin of job_call in host.h.
  type, bind(c) :: job_call
    type(c_funptr) :: routine
    type(c_ptr) :: arguments(17)
  end type

  ! These are in host.c.
  interface
    subroutine call_python(name, length, arguments, count) bind(c, name="legacyfit_call")
      import
      character(kind=c_char) :: name(*)
      integer(c_int), value :: length, count
      type(reference_to) :: arguments(*)
    end subroutine

    subroutine make_job_call(request) bind(c, name="legacyfit_call_job")
      import
      type(job_call) :: request
    end subroutine
  end interface

contains

  ! An array must be contiguous.
  recursive type(reference_to) function reference(argument)
    type(*), dimension(..), optional, target :: argument

    reference = reference_to()
    if (.not. present(argument)) return
    reference%address = c_loc(argument)
    reference%rank = rank(argument)
    reference%extents(:rank(argument)) = shape(argument)
  end function

  recursive type(reference_to) function routine_reference(routine)
    external :: routine

    routine_reference = reference_to(transfer(c_funloc(routine), c_null_ptr), rank=0)
  end function

  ! Let Python do the work of the routine `name`.
  recursive subroutine host(name, arguments)
    character(*), intent(in) :: name
    type(reference_to) :: arguments(:)

    call call_python(name, len(name), arguments, size(arguments))
  end subroutine

  ! Call one of the job's routines, in the job's own state of arithmetic.
  recursive subroutine call_job(routine, arguments)
    type(c_funptr), intent(in) :: routine
    type(c_ptr), intent(in) :: arguments(:)
    type(job_call) :: request

    request%routine = routine
    request%arguments(:size(arguments)) = arguments
    call make_job_call(request)
  end subroutine

  ! Our lines go through the job's own units, and so stay in order with its lines.
  recursive subroutine write_line(unit, text, length) bind(c, name="legacyfit_write_line")
    integer(c_int), value :: unit, length
    character(kind=c_char), intent(in) :: text(length)

    write (unit, "(a)") transfer(text, repeat(" ", length))
  end subroutine

  subroutine flush_units() bind(c, name="legacyfit_flush_units")
    call flush()
  end subroutine

  subroutine end_job(status) bind(c, name="legacyfit_end_job")
    integer(c_int), value :: status

    call exit(status)
  end subroutine

end module
