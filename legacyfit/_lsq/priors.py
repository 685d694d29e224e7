"""Normal priors, as further rows of each group's R factor."""

import math

from legacyfit._checks import Floats
from legacyfit._lsq.criteria import EPSILON
from legacyfit._lsq.factor import add_rows, residual_norm
from legacyfit._lsq.workspace import Workspace
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import routine
from legacyfit._runtime.vectors import clear, scale
from legacyfit._runtime.views import view

_LEAST_SCATTER = 1e4 * EPSILON  # of the data: an exact fit must not weigh its own rounding


@routine
def add_priors(work: Workspace, params: Floats, factors: Floats) -> bool:
    """Weigh the data's rows against the priors, and add theirs. Were they finite?"""
    weight = work.data_weight
    if weight == 0.0:
        # With the scale of the errors at its best value, the cost is n log(variance).
        scatter = max(residual_norm(factors), _LEAST_SCATTER * work.signal)
        weight = math.sqrt(work.points) / scatter
        work.trial_offset -= 2.0 * work.points * math.log(weight)
    scale(view(factors, 0, factors.size), weight)
    work.signal *= weight
    for g in range(len(factors)):
        _fill_rows(work, params, g)
        rows = work.prior_rows
        if not add_rows(factors[g], rows, 0, rows.shape[1], view(rows, 0, 0)):
            return False
    return True


@routine
def _fill_rows(work: Workspace, params: Floats, g: int) -> None:
    arguments = work.prior_arguments
    output = work.prior_output
    rows = work.prior_rows
    q = arguments.size
    count = rows.shape[1]
    for k in range(q):
        arguments[k] = params[work.columns[g, k]]
    call_model(work.prior_model, 0.0, view(arguments, 0, 0), arguments, output)
    clear(rows)
    for i in range(count):
        weight = work.prior_weights[g, i]
        if weight == 0.0:
            continue
        rows[q, i] = weight * (output[i] - work.prior_means[g, i])
        for k in range(q):
            j = work.columns[g, k]
            if work.lower[j] < work.upper[j]:
                rows[k, i] = weight * output[count + i * q + k]
