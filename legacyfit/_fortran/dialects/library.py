"""The module that rewritten statements use, as a part to link in beside a job."""

from legacyfit._fortran.dialects.rewriting import MODULE
from legacyfit._fortran.parts import Part, shim

LIBRARY = Part(MODULE, shim(__package__, "library.f90"))
