! What the statements of a FORTRAN II or BRLESC job are rewritten to use. Its integers have 8 bytes.
module legacyfit_dialect
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit, int64
  implicit none

  ! A job imports these under their old names. gfortran drops from the list any that is called here.
  intrinsic :: abs, sign, dim, mod, float, sqrt, exp, log, log10, sin, cos, tan, asin, acos, atan
  intrinsic :: atan2, sinh, cosh, tanh, erf, gamma, int, aint
  intrinsic :: max0, min0, max1, min1, amax0, amin0, amax1, amin1

  character(:), allocatable :: legacyfit_record  ! the internal file of ENCODE and DECODE
  logical :: lights(9) = .false.

contains

  ! SENSE LIGHT 0 turns all the lights off.
  subroutine legacyfit_light(number)
    integer(int64), intent(in) :: number

    if (number == 0) lights = .false.
    if (number > 0) lights(number) = .true.
  end subroutine

  ! To test a light turns it off.
  integer(int64) function legacyfit_light_test(number)
    integer(int64), intent(in) :: number

    legacyfit_light_test = merge(1, 0, lights(max(number, 1_int64)))
    lights(max(number, 1_int64)) = .false.
  end function

  integer(int64) function legacyfit_address(words)
    type(*), dimension(..), target :: words

    legacyfit_address = transfer(c_loc(words), legacyfit_address)
  end function

  ! Make the record a copy of `count` characters, of which each word of `bytes` holds `used`.
  ! The words have `capacity` bytes in all; 0 if that is not known.
  subroutine legacyfit_fetch(words, bytes, used, count, capacity, place)
    type(*), dimension(..), target :: words
    integer(int64), intent(in) :: bytes, used, count, capacity
    character(*), intent(in) :: place
    character, pointer :: characters(:, :)

    if (count < 1 .or. (capacity /= 0 .and. count > capacity/bytes*used)) then
      write (error_unit, "(2a,i0,a,i0)") place, " of ", count, &
        " characters, but its variable holds ", capacity/bytes*used
      call exit(2)
    end if
    call c_f_pointer(c_loc(words), characters, [bytes, (count + used - 1)/used])
    legacyfit_record = transfer(characters(:used, :), repeat(" ", count))
  end subroutine

  ! Copy the record to the words, and fill them up with blanks.
  subroutine legacyfit_store(words, bytes, used)
    type(*), dimension(..), target :: words
    integer(int64), intent(in) :: bytes, used
    character, pointer :: characters(:, :)
    integer(int64) :: i

    call c_f_pointer(c_loc(words), characters, [bytes, (len(legacyfit_record) + used - 1)/used])
    characters = " "
    do i = 0, len(legacyfit_record) - 1
      characters(modulo(i, used) + 1, i/used + 1) = legacyfit_record(i + 1:i + 1)
    end do
  end subroutine

end module
