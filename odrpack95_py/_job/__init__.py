"""``odrpack95 run``: a Fortran program that calls ODR, or ODRPACK 2.01's DODR or DODRC."""

import argparse

from legacyfit._fortran import run
from legacyfit._fortran.dialects import STANDARD
from legacyfit._fortran.host import Host
from legacyfit._fortran.job import Job
from legacyfit._fortran.original import Original
from legacyfit._fortran.parts import Part, relay, shim
from legacyfit._fortran.reference import Reference, SingleReference
from legacyfit._fortran.source import Source
from odrpack95_py._job import helpers
from odrpack95_py._job.fortran77 import DODR, DODRC, Fortran77
from odrpack95_py._job.modern import Modern


def _parts(host: Host, single: bool) -> list[Part]:
    old, modern = Fortran77(host), Modern(host, is_single_library=single)
    odr, kinds = shim(__package__, "odr.f90"), shim(__package__, "real_precision.f90")
    odr_in_single = odr.replace(helpers.DOUBLE, helpers.SINGLE)
    odr_in_single = odr_in_single.replace("_double", "_single").replace("_DOUBLE", "_SINGLE")
    precision = helpers.SINGLE if single else helpers.DOUBLE
    if isinstance(host, Job) and any(_defines_r8(source) for source in host.sources):
        precision = helpers.JOBS_OWN
    alias = helpers.ORIGINAL_ODR, helpers.ODR_IN_SINGLE if single else helpers.ODR_IN_DOUBLE
    return [
        Part("ODRPACK95", shim(__package__, "odrpack95.f90"), aliases=(alias,)),
        Part("REAL_PRECISION", kinds.replace("kind(1d0)", "kind(1.0)") if single else kinds),
        Part("LEGACYFIT_ODR_DOUBLE", odr, modern.odr),
        Part("LEGACYFIT_ODR_SINGLE", odr_in_single, modern.odr, reference=SingleReference),
        *(
            relay(letter + name, serve, arguments=count, takes_routine=True, reference=reference)
            for letter, reference in (("D", Reference), ("S", SingleReference))
            for name, serve, count in (
                ("ODR", old.dodr, len(DODR)),
                ("ODRC", old.dodrc, len(DODRC)),
            )
        ),
        *helpers.parts(precision),
    ]


def _defines_r8(source: Source) -> bool:
    return "REAL_PRECISION" in source.modules and source.mentions("R8")


ORIGINAL = Original(
    "odrpack95",
    _parts,
    shim(__package__, "fcn.f90"),
    flags=("-g",),  # own_kind.py reads the job's R8 there
    single_entry=helpers.ODR_IN_SINGLE,
)

add_arguments = run.add_arguments


def main(arguments: argparse.Namespace) -> int:
    """Run the job, and return its exit status."""
    request = run.read_request(arguments)
    job = Job("odrpack95", request.fortran, STANDARD, request.folders)
    return run.run_program(request, job, ORIGINAL)
