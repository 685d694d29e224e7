"""Old Fortran jobs: they are compiled, and Python answers their calls of the original's routines.

A source passes through these modules: `lines` (files, INCLUDE), `jcl`, `forms` (cards or
free form), `statements`, `dialects` (old extensions become standard Fortran), `parts` (what we
link in beside the job), `build` and `compiler`. `source` joins the first four, and
`declarations` reads COMMON and arrays from its statements.

The parts run in two ways. A `job` is loaded into this process with those that it needs. The
`library` has them all, and starts Python (start.c) inside the user's own executable. `run` chooses
between the two. Either way a call comes through host.f90 and host.c to the `host`, with a
`reference` for each argument.

`fields` has Fortran's output fields, for the reports, so this file imports nothing.
"""
