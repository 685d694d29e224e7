"""What a fit passed through, kept cheaply until someone reads its report."""

import numpy as np

from legacyfit._checks import Floats
from legacyfit._stored import Plain
from odrpack95_py._kernels.workspace import Workspace
from odrpack95_py._original.arguments import Problem

# The handles of callbacks, and scratch space.
_NOT_STORED = {
    *("fcn", "fjacb_callback", "fjacd_callback", "listener", "panel", "spare", "probe", "x_stage"),
    *("out_stage", "line", "plain", "product", "inner", "outer", "slopes", "by_variable"),
    *("by_response", "noise", "zero"),
}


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

    def __setstate__(self, state: Plain) -> None:
        """Take stored attributes, among which `fit` is a `plain_workspace`."""
        vars(self).update(state, fit=_restored_workspace(**state["fit"]))


def plain_workspace(fit: Workspace) -> Plain:
    """Return its sizes and its fields. The memory itself would be misread after any change."""
    fields = {name: getattr(fit, name) for name in Workspace.fields if name not in _NOT_STORED}
    return {"sizes": dict(fit.layout.sizes), "fields": fields}


def _restored_workspace(sizes: dict[str, int], fields: Plain) -> Workspace:
    """A field that was not stored has its default. A size that was not is one of scratch space."""
    fit = Workspace.allocate(Workspace.lay_out({"block": 0} | sizes))
    for name in fields.keys() & Workspace.fields.keys() - _NOT_STORED:
        if isinstance(fields[name], np.ndarray):
            getattr(fit, name)[...] = fields[name]
        else:
            setattr(fit, name, fields[name])
    return fit
