"""``chloe run``: a BRLESC main program that calls CHLOE, MERSON or MATINV."""

import argparse

from chloe_py._job.routines import Routines
from legacyfit._fortran.dialects import BRLESC
from legacyfit._fortran.dialects.library import LIBRARY
from legacyfit._fortran.job import Job, add_sources_argument
from legacyfit._fortran.parts import Part, relay, shim

add_arguments = add_sources_argument


def main(arguments: argparse.Namespace) -> int:
    """Run the job, and return its exit status."""
    job = Job("chloe", arguments.sources, BRLESC)
    routines = Routines(job)
    parts = [
        relay("CHLOE", routines.chloe, takes_routine=True),
        relay("MERSON", routines.merson, takes_routine=True),
        relay("MATINV", routines.matinv),
        Part("SIGN1", shim(__package__, "sign1.f90")),
        LIBRARY,
    ]
    job.load(parts, shim(__package__, "de.f90"))
    _point_out_unused_copies(job)
    return job.run_main_program()


def _point_out_unused_copies(job: Job) -> None:
    """A job's own MERSON or MATINV may have been changed, and the port's CHLOE cannot call it."""
    if job.definition("CHLOE") or not any(any(each.calls("CHLOE")) for each in job.sources):
        return
    for name in ("MERSON", "MATINV"):
        if place := job.definition(name):
            job.notify(f"{place}: CHLOE uses the paper's {name}, not this one")
