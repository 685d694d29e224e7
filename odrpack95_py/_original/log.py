"""What a fit passed through, kept cheaply until someone reads its report."""

from typing import TYPE_CHECKING

import numpy as np

from legacyfit._checks import Floats
from odrpack95_py._kernels.workspace import Workspace
from odrpack95_py._original.arguments import Problem

if TYPE_CHECKING:
    from odrpack95_py._report.record import Record


class Log:
    """The moments of a fit that its workspace does not remember."""

    # A log that has noted nothing.
    refusal = 0
    checked: tuple[Floats, Floats] | None = None
    start: tuple[float, float, float, int] | None = None
    start_delta: Floats | None = None
    iterations: list[tuple] | None = None
    finished = False

    def __init__(self, problem: Problem, fit: Workspace) -> None:
        self.problem, self.fit = problem, fit

    def note_check(self) -> None:
        """Keep the point and the derivatives that were checked."""
        fit = self.fit
        supplied = np.zeros((fit.np + fit.m, fit.nq))
        supplied[: fit.np] = fit.fjacb[..., fit.row]
        supplied[fit.np : fit.np + fit.moving] = fit.fjacd[..., fit.row]
        self.checked = fit.xplusd[:, fit.row].copy(), supplied.T

    def note_start(self) -> None:
        """Keep what the iterations will overwrite."""
        fit, task = self.fit, self.problem.task
        self.start = fit.wss_delta, fit.wss_eps, fit.penalty, fit.maxit
        if task.orthogonal and (task.given_deltas or task.restart):
            self.start_delta = fit.delta.T.copy()

    def note_iteration(self, packed: Floats) -> None:
        """Keep the state after a step, in the order of the record's `Iteration`."""
        fit, beta = self.fit, self.problem.beta.copy()
        beta[fit.ifixb != 0] = packed[: fit.npp]
        progress = fit.niter, fit.nfev, fit.rnorm * fit.rnorm, fit.actual, fit.predicted
        if self.iterations is None:
            self.iterations = []
        self.iterations.append((*progress, fit.alpha, fit.tau, fit.pnorm, beta, fit.penalty))

    def record(self) -> "Record":
        """Return all that has happened so far. Only now is the report's code imported."""
        from odrpack95_py._original.recording import record_of

        return record_of(self)
