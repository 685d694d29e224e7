"""``chloe run``: a BRLESC main program that calls CHLOE, MERSON or MATINV."""

import argparse

from chloe_py._job.routines import Routines
from legacyfit._errors import InputError
from legacyfit._fortran import run
from legacyfit._fortran.dialects import BRLESC
from legacyfit._fortran.dialects.library import LIBRARY
from legacyfit._fortran.host import Host
from legacyfit._fortran.job import Job
from legacyfit._fortran.original import Original
from legacyfit._fortran.parts import Part, relay, shim

_CALLED_BY_CHLOE = {
    "MERSON": ("FUNC", "N", "X", "Z", "Y", "F", "H", "HMIN", "E"),
    "MATINV": ("A", "N", "C", "NMAX", "K", "DET"),
}


def _parts(host: Host, _single: bool) -> list[Part]:
    routines = Routines(host)
    return [
        relay("CHLOE", routines.chloe, takes_routine=True),
        relay("MERSON", routines.merson, takes_routine=True),
        relay("MATINV", routines.matinv),
        Part("SIGN1", shim(__package__, "sign1.f90")),
        LIBRARY,
    ]


_FLAGS = (*BRLESC.flags, "-fno-automatic", "-std=legacy")
ORIGINAL = Original("chloe", _parts, shim(__package__, "de.f90"), flags=_FLAGS)

add_arguments = run.add_arguments


def main(arguments: argparse.Namespace) -> int:
    """Run the job, and return its exit status."""
    request = run.read_request(arguments)
    job = Job("chloe", request.fortran, BRLESC, request.folders)
    _require_listed_arguments(job)
    return run.run_program(request, job, ORIGINAL)


def _require_listed_arguments(job: Job) -> None:
    """CHLOE calls a job's own MERSON or MATINV as the listing does. A misfit would crash."""
    if job.definition("CHLOE") or not any(any(each.calls("CHLOE")) for each in job.sources):
        return
    for unit in (unit for source in job.sources for unit in source.units):
        for name, listed in _CALLED_BY_CHLOE.items():
            if len(unit.arguments.get(name, listed)) != len(listed):
                place = job.definition(name)
                raise InputError(f"{place}: CHLOE calls {name}({','.join(listed)})")
