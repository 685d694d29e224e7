"""``odrpack95 run``: a Fortran program that calls ODR, or ODRPACK 2.01's DODR or DODRC."""

import argparse

from legacyfit._fortran.dialects import STANDARD
from legacyfit._fortran.job import Job, add_sources_argument
from legacyfit._fortran.parts import Part, relay, shim
from odrpack95_py._job import blas, helpers
from odrpack95_py._job.fortran77 import DODR, DODRC, Fortran77
from odrpack95_py._job.modern import Modern

add_arguments = add_sources_argument


def main(arguments: argparse.Namespace) -> int:
    """Run the job, and return its exit status."""
    job = Job("odrpack95", arguments.sources, STANDARD)
    old = Fortran77(job)
    parts = [
        Part("ODRPACK95", shim(__package__, "odrpack95.f90"), Modern(job).odr),
        Part("REAL_PRECISION", shim(__package__, "real_precision.f90")),
        relay("DODR", old.dodr, arguments=len(DODR), takes_routine=True),
        relay("DODRC", old.dodrc, arguments=len(DODRC), takes_routine=True),
        *helpers.PARTS,
        *blas.PARTS,
    ]
    job.load(parts, shim(__package__, "fcn.f90"))
    return job.run_main_program()
