"""The host of old Fortran jobs: it compiles them into a library, loads it, and answers its calls.

A source passes through these modules: `lines` (files, INCLUDE), `jcl`, `forms` (cards or
free form), `statements`, `dialects` (old habits become standard Fortran), `parts` (what we link in
beside the job), `build` (the cache), `compiler` and `job`. `source` joins the first four, and
`declarations` reads COMMON and arrays from its statements. A running job's calls come through
host.f90 to `job`, with a `reference` for each argument.
"""
