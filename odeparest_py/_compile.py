"""The `compile` subcommand: one small call of each solver."""

import argparse
import contextlib
import io
import tempfile
from pathlib import Path

from legacyfit._runtime.warming import X, Y, fit_equations
from odeparest_py import _job, fit, multistep, odeparest

_JOB = """\
begin
  procedure call ystart; begin y[0,1]:= ymax[1]:= 2 end;
  procedure call f(r); value r; real r; f[1]:= -r*par[1]*y[0,1];
  procedure call fy(r); value r; real r; fy[1,1]:= -r*par[1];
  procedure call fp(r); value r; real r; fp[1,1]:= -r*y[0,1];
  odeparest(1, 3, 1, read obs and par, 9, 0.01, 1e-4, 100, false, 98.5)
end
"""
_TAPE = "0  1 1 1.21  2 1 0.74  3 1 0.45  0 1 2"


def warm_up() -> None:
    """Reach every kernel of this port."""
    f, fy, fp = (lambda x, y, p: -p * y), (lambda x, y, p: -p), (lambda x, y, p: -y)
    result = odeparest(f, fy, fp, lambda p: ([2], [2]), X, [1] * len(X), Y, [0], [1], [2])
    str(result.report)  # its statistics have a kernel
    multistep(f, fy, [1.0], X, [0.5])
    fit_equations(fit)
    _run_job()


def _run_job() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        job, tape = Path(folder, "decay.alg"), Path(folder, "decay.tape")
        job.write_text(_JOB, encoding="utf-8")
        tape.write_text(_TAPE, encoding="utf-8")
        _job.main(argparse.Namespace(job=str(job), tape=str(tape), punch=None))
