! The module that a job uses. As the original does, it passes on all that REAL_PRECISION has.
module odrpack95
  use real_precision
  use legacyfit_odr_double, only: legacyfit_in_double => odr
  use legacyfit_odr_single, only: legacyfit_in_single => odr
  implicit none
  private :: legacyfit_in_double, legacyfit_in_single

  interface odr
    module procedure legacyfit_in_double, legacyfit_in_single
  end interface
end module
