! What the statements of a FORTRAN II or BRLESC job are rewritten to use. Its integers have 8 bytes.
module legacyfit_dialect
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit, int64
  implicit none

  ! A job imports these under their old names.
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

  ! Make the record a copy of `count` characters of `words`, which has `capacity` (0 if unknown).
  subroutine legacyfit_fetch(count, words, capacity, place)
    integer(int64), intent(in) :: count, capacity
    type(*), dimension(..), target :: words
    character(*), intent(in) :: place
    character, pointer :: characters(:)

    if (count < 1 .or. (capacity /= 0 .and. count > capacity)) then
      write (error_unit, "(2a,i0,a,i0,a)") place, " of ", count, &
        " characters, but its variable holds ", capacity, ", at 8 to a word"
      call exit(2)
    end if
    call c_f_pointer(c_loc(words), characters, [count])
    legacyfit_record = transfer(characters, repeat(" ", count))
  end subroutine

  ! Copy the record to `words`, and fill the last of them with blanks.
  subroutine legacyfit_store(words, word_size)
    type(*), dimension(..), target :: words
    integer(int64), intent(in) :: word_size
    character, pointer :: characters(:)
    integer(int64) :: blanks

    blanks = modulo(-len(legacyfit_record, int64), word_size)
    call c_f_pointer(c_loc(words), characters, [len(legacyfit_record) + blanks])
    characters = transfer(legacyfit_record // repeat(" ", blanks), characters)
  end subroutine

end module
