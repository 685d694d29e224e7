"""The check of the user's derivatives against differences, at one point."""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._runtime.jit import restartable_kernel, routine
from legacyfit._runtime.memory import copy_into
from odrpack95_py._kernels import codes
from odrpack95_py._kernels.defaults import default_step
from odrpack95_py._kernels.jacobian import exact_step, typical_size
from odrpack95_py._kernels.model import evaluate, fetch_derivatives
from odrpack95_py._kernels.workspace import Workspace, workspace_in

# The footnotes of the report.
_UNCHECKED, _VERIFIED, _BOTH_ZERO, _NEARLY_ZERO, _ONE_ZERO, _BADLY_SCALED = range(-1, 5)
_CURVED, _TWO_DIGITS, _WRONG, _TOO_NARROW_TO_REFINE, _TOO_NARROW_TO_CHECK = range(5, 10)

# The differences that a parameter's bounds allow. They add up.
_FORWARD, _CENTRAL, _CURVATURE = 1, 10, 100

_FAR = 1e19


class _Derivative(NamedTuple):
    """One of the user's derivatives. Its column is a parameter's, or np plus a variable's."""

    column: int
    response: int
    claimed: float
    value: float  # of the model
    origin: float  # of the parameter or variable
    size: float
    allowed: int
    tolerance: float


@restartable_kernel
def check_derivatives(memory: Floats) -> int:
    """Fill in the notes and the overall codes, and return INFO (DJCK)."""
    fit = workspace_in(memory)
    tolerance = fit.eta**0.25
    fit.ntol = int(max(1.0, 0.5 - math.log10(tolerance)))
    if _evaluate_clear_of_bounds(fit):
        _judge_all(fit, tolerance)
    copy_into(fit.beta, fit.beta_start)
    if fit.istop != 0:
        fit.info = codes.STOPPED_IN_CHECK
    elif fit.fjacb_verdict == 2 or fit.fjacd_verdict == 2:
        wrong = 1000 * (fit.fjacb_verdict == 2) + 100 * (fit.fjacd_verdict == 2)
        fit.info = codes.WRONG_DERIVATIVES + wrong
    else:
        fit.info = 0
    return fit.info


@routine
def _evaluate_clear_of_bounds(fit: Workspace) -> bool:
    """Put the model in `fit.fs`, and its derivatives in place, where the bounds allow the steps."""
    moved = False
    for k in range(fit.np):
        fit.spare[k] = _move_off_bounds(fit, k)
        moved |= fit.beta[k] != fit.beta_start[k]
    copy_into(fit.fs, fit.fn)
    if moved:
        if not evaluate(fit, codes.FOR_DIFFERENCE, fit.fs):
            return False
        fit.nfev, fit.njev = fit.nfev - 1, fit.njev + 1  # kept bug: it counts as a Jacobian
    return fetch_derivatives(fit)


@routine
def _move_off_bounds(fit: Workspace, k: int) -> int:
    """Move parameter `k` away from its bounds, and return the differences they allow (MBFB)."""
    value, lower, upper = fit.beta[k], fit.lower[k], fit.upper[k]
    size = typical_size(value, fit.ssf[k])
    forward = _representable(fit, value, _longer(math.sqrt(fit.eta), fit.stpb[k]) * size)
    curved = _representable(fit, value, _longer(fit.eta ** (1 / 3), fit.stpb[k]) * size)
    allowed = _FORWARD
    for reach, purpose in ((abs(curved), _CURVATURE), (abs(forward), _CENTRAL)):
        if lower + 2 * reach > upper:
            continue
        allowed += purpose
        if value + reach > upper:
            value = upper - reach
        elif value - reach < lower:
            value = lower + reach
    if lower + abs(forward) > upper:
        allowed = 0
    elif value + forward > upper:
        value = upper - forward
    elif value + forward < lower:
        value = lower - forward
    fit.beta[k] = min(max(value, lower), upper)
    return allowed


@routine
def _judge_all(fit: Workspace, tolerance: float) -> None:
    by_beta, by_delta = 0, 0
    for q in range(fit.nq):
        for column in range(fit.np + fit.moving):
            j = column - fit.np
            if not (fit.ifixb[column] if j < 0 else fit.ifixx_by_point or fit.ifixx[j, 0]):
                fit.notes[column, q] = _UNCHECKED
            elif j < 0 and not fit.spare[column]:
                # Kept bug: with several responses this note lands on another derivative.
                fit.notes[column // fit.nq, column % fit.nq] = _TOO_NARROW_TO_CHECK
            else:
                _judge(fit, _describe(fit, column, q, tolerance))
                if fit.istop != 0:
                    return
                code = (fit.notes[column, q] > _VERIFIED) + (fit.notes[column, q] >= _WRONG)
                by_beta = max(by_beta, code if j < 0 else 0)
                by_delta = max(by_delta, 0 if j < 0 else code)
    fit.fjacb_verdict, fit.fjacd_verdict = by_beta, by_delta


@routine
def _describe(fit: Workspace, column: int, q: int, tolerance: float) -> _Derivative:
    j, row = column - fit.np, fit.row
    if j < 0:
        claimed, origin = fit.fjacb[column, q, row], fit.beta[column]
        allowed = int(fit.spare[column])
        size = typical_size(fit.beta_start[column], fit.ssf[column])
    else:
        claimed, origin, allowed = fit.fjacd[j, q, row], fit.xplusd[j, row], _CURVATURE
        size = typical_size(origin, fit.tt[j, min(row, fit.tt.shape[1] - 1)])
    return _Derivative(column, q, claimed, fit.fs[q, row], origin, size, allowed, tolerance)


@routine
def _judge(fit: Workspace, d: _Derivative) -> None:
    """Compare with forward differences at a usual, a longer and a shorter step (DJCKM)."""
    relative, curved = _first_steps(fit, d.column)
    noise, curved_noise = math.sqrt(fit.eta), fit.eta ** (1 / 3)
    note, gap = _WRONG, _FAR
    for attempt in range(3):
        if attempt == 1:
            relative, curved = _longer(noise, relative), _longer(curved_noise, curved)
        elif attempt == 2:
            relative, curved = _shorter(fit, noise, relative), _shorter(fit, curved_noise, curved)
        step, ahead, slope = _forward(fit, d, relative * d.size)
        if _agrees(d, slope):
            gap = abs(slope - d.claimed) / (abs(d.claimed) if d.claimed and slope else 1.0)
            note = _VERIFIED if d.claimed else _BOTH_ZERO
            continue
        zero = d.claimed == 0.0 or slope == 0.0
        if d.allowed < (_CENTRAL if zero else _CURVATURE):
            note = _TOO_NARROW_TO_REFINE
        elif zero:
            note, gap = _judge_zero(fit, d, step, ahead, slope)
        else:
            note, gap = _judge_curved(fit, d, step, ahead, curved, note, gap)
        if note <= _NEARLY_ZERO:
            break
    if fit.istop == 0:
        fit.notes[d.column, d.response] = _TWO_DIGITS if note >= _WRONG and gap <= 0.05 else note
        fit.differences[d.column, d.response] = gap


@routine
def _judge_zero(
    fit: Workspace, d: _Derivative, step: float, ahead: float, slope: float
) -> tuple[int, float]:
    """One of the two is zero: try a central difference (DJCKZ)."""
    central = (ahead - _value_at(fit, d, -step)) / (2.0 * step)
    gap = min(abs(central - d.claimed), abs(slope - d.claimed))
    if gap <= d.tolerance * abs(d.claimed):
        return _VERIFIED if d.claimed else _BOTH_ZERO, gap
    small = gap * d.size <= abs(d.value * fit.epsilon_cube_root)
    return _NEARLY_ZERO if small else _ONE_ZERO, gap


@routine
def _judge_curved(
    fit: Workspace, d: _Derivative, step: float, ahead: float, curved: float, note: int, gap: float
) -> tuple[int, float]:
    """See whether rounding (DJCKF) or curvature (DJCKC) explains a disagreement."""
    curvature = _curvature(fit, d, _representable(fit, d.origin, curved * d.size))
    allowed = d.tolerance * abs(d.claimed)

    wanted = fit.eta * (abs(d.value) + abs(ahead)) / allowed
    if wanted > abs(0.1 * step):
        wanted = max(wanted, 100.0 * abs(step))
    taken, ahead, slope = _forward(fit, d, min(wanted, d.size))
    gap = min(gap, abs(slope - d.claimed) / abs(d.claimed))
    if _agrees(d, slope):
        note = _VERIFIED
    elif wanted > d.size:
        note = _BADLY_SCALED
    elif abs(slope - d.claimed) <= abs(2.0 * curvature * taken):
        note = _CURVED
    if note == _VERIFIED:
        return note, gap

    wanted = 2.0 * max(allowed / curvature, fit.epsilon)
    if wanted < abs(10.0 * step):
        wanted = min(wanted, 0.01 * abs(step))
    taken, ahead, slope = _forward(fit, d, wanted)
    least = fit.epsilon * d.size
    rounding = 2.0 * fit.eta * (abs(d.value) + abs(ahead)) + curvature * (least * least)
    if _agrees(d, slope):
        note = _VERIFIED
    elif abs(taken * (slope - d.claimed)) < rounding:
        note = _CURVED
    return note, min(gap, abs(slope - d.claimed) / abs(d.claimed))


@routine
def _curvature(fit: Workspace, d: _Derivative, step: float) -> float:
    """Return a bound on the second derivative."""
    ahead, behind = _value_at(fit, d, step), _value_at(fit, d, -step)
    bend = abs((ahead - d.value) + (behind - d.value)) / (step * step)
    return bend + fit.eta * (abs(ahead) + abs(behind) + 2.0 * abs(d.value)) / (step * step)


@routine
def _forward(fit: Workspace, d: _Derivative, length: float) -> tuple[float, float, float]:
    """Return a step, the model after it, and the slope. A bound turns or shortens the step."""
    step = _representable(fit, d.origin, length)
    if d.column < fit.np:
        lower, upper = fit.lower[d.column], fit.upper[d.column]
        if not lower <= d.origin + step <= upper:
            above, below = upper - d.origin, d.origin - lower
            step = min(abs(step), above) if above >= below else -min(abs(step), below)
    ahead = _value_at(fit, d, step)
    return step, ahead, (ahead - d.value) / step


@routine
def _value_at(fit: Workspace, d: _Derivative, step: float) -> float:
    """Return the model after a step (DPVB, DPVD), or NaN once it has set ISTOP."""
    if fit.istop != 0 or math.isnan(step):
        return math.nan
    j = d.column - fit.np
    if j < 0:
        fit.beta[d.column] = min(max(d.origin + step, fit.lower[d.column]), fit.upper[d.column])
    else:
        fit.xplusd[j, fit.row] = d.origin + step
    if not evaluate(fit, codes.FOR_CHECK, fit.probe):
        return math.nan
    if j < 0:
        fit.beta[d.column] = d.origin
    else:
        fit.xplusd[j, fit.row] = d.origin
    return fit.probe[d.response, fit.row]


@routine
def _first_steps(fit: Workspace, column: int) -> tuple[float, float]:
    """Return the relative steps for the slope and for the curvature."""
    if column < fit.np:
        return fit.stpb[column], fit.stpb[column]
    relative = fit.stpd[column - fit.np, min(fit.row, fit.stpd.shape[1] - 1)]
    return relative, default_step(fit.neta, True) if fit.default_stpd else relative


@routine
def _agrees(d: _Derivative, slope: float) -> bool:
    return abs(slope - d.claimed) <= d.tolerance * abs(d.claimed)


@routine
def _representable(fit: Workspace, origin: float, length: float) -> float:
    """Return a step of about this length, away from zero, that `origin` can take exactly."""
    return exact_step(origin, length * math.copysign(1.0, origin), fit.single)


@routine
def _longer(noise: float, relative: float) -> float:
    return max(10.0 * noise, min(100.0 * relative, 1.0))


@routine
def _shorter(fit: Workspace, noise: float, relative: float) -> float:
    return min(0.1 * noise, max(0.01 * relative, 2.0 * fit.epsilon))
