"""The default scales and steps, and the noise of the model that the steps follow."""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.jit import routine
from odrpack95_py._kernels import codes
from odrpack95_py._kernels.model import evaluate
from odrpack95_py._kernels.workspace import Workspace

_NUDGE = 100  # in units of the model's epsilon
_MOST_DIGITS = 16

# DHSTEP for 0 to 16 digits. A table, since compilers round powers of ten in ways of their own.
_FORWARD_STEPS = tuple(10.0 ** (-digits / 2 - 2) for digits in range(_MOST_DIGITS + 1))
_CENTRAL_STEPS = tuple(10.0 ** (-digits / 3) for digits in range(_MOST_DIGITS + 1))


@routine
def default_step(neta: int, central: bool) -> float:
    """Return the relative step of a difference (DHSTEP)."""
    digits = min(abs(neta), _MOST_DIGITS)
    return _CENTRAL_STEPS[digits] if central else _FORWARD_STEPS[digits]


@routine
def choose_scales(values: Floats, scales: Floats) -> None:
    """Scale each value by itself if they span a decade, or else by the largest (DSCLB, DSCLD)."""
    largest, least = 0.0, math.inf
    for i in range(len(values)):
        size = abs(values[i])
        largest = size if size > largest else largest
        least = size if 0.0 < size < least else least
    wide = math.log10(largest) - math.log10(least) >= 1.0
    for_zero = 10.0 / least if largest > 0.0 else 1.0
    for i in range(len(values)):
        size = abs(values[i])
        scales[i] = 1.0 / (size if wide else largest) if size != 0.0 else for_zero


@routine
def choose_row(fit: Workspace) -> int:
    """Return the first point with no variable at zero, if there is one (DSETN)."""
    for i in range(fit.n):
        j = 0
        while j < fit.m and fit.xplusd[j, i] != 0.0:
            j += 1
        if j == fit.m:
            return i
    return 0


@routine
def settle_digits(fit: Workspace) -> None:
    """Set `fit.neta` and `fit.eta` from NDIGIT, or else estimate them (DETAF)."""
    if fit.ndigit >= 2:
        fit.neta, power = min(fit.ndigit, _MOST_DIGITS), 1.0
        for _ in range(fit.neta):
            power *= 10.0
        fit.eta = max(fit.epsilon, 1.0 / power)
    elif _sample_noise(fit):
        fit.eta = fit.epsilon
        for q in range(fit.nq):
            fit.eta = max(fit.eta, _distance_from_line(fit.noise, q, fit.epsilon))
        fit.neta = -int(max(2.0, 0.5 - math.log10(fit.eta)))


@routine
def _sample_noise(fit: Workspace) -> bool:
    """Record the model at five close values of the parameters."""
    for k in range(fit.np):
        if not fit.lower[k] <= _nudged(fit, k, -2) <= fit.upper[k]:
            fit.info = codes.BOUNDS_TOO_CLOSE_FOR_DIGITS
        if not fit.lower[k] <= _nudged(fit, k, 2) <= fit.upper[k]:
            fit.info = codes.BOUNDS_TOO_CLOSE_FOR_DIGITS
    for place in range(0 if fit.info else 5):
        moved = False
        for k in range(fit.np):
            drifts = fit.drifting_probe and fit.ifixb[k] != 0
            fit.beta[k] = _drifted(fit, k, place - 2) if drifts else _nudged(fit, k, place - 2)
            moved |= place != 2 if drifts else fit.beta[k] != fit.beta_start[k]
        if moved and not evaluate(fit, codes.FOR_CHECK, fit.fs):
            fit.info = codes.STOPPED_IN_DIGITS
            break
        for q in range(fit.nq):
            fit.noise[place, q] = fit.fs[q, fit.row] if moved else fit.fn[q, fit.row]
    for k in range(fit.np):
        fit.beta[k] = fit.beta_start[k]
    return fit.info == 0


@routine
def _nudged(fit: Workspace, k: int, steps: int) -> float:
    """Return one of five values around parameter `k`. All five slide away from a bound."""
    centre, lower, upper = fit.beta_start[k], fit.lower[k], fit.upper[k]
    if not fit.ifixb[k]:
        return centre
    nudge = _NUDGE * fit.epsilon
    value, reach = centre + steps * nudge * centre, 2 * nudge * abs(centre)
    highest_steps = 2 if centre >= 0.0 else -2
    if centre + reach > upper:
        return upper if steps == highest_steps else value + (upper - (centre + reach))
    if centre - reach < lower:
        return lower if steps == -highest_steps else value + (lower - (centre - reach))
    return value


@routine
def _drifted(fit: Workspace, k: int, steps: int) -> float:
    nudge = _NUDGE * fit.epsilon
    return min(max(fit.beta[k] + steps * nudge * fit.beta[k], fit.lower[k]), fit.upper[k])


@routine
def _distance_from_line(samples: Floats, q: int, epsilon: float) -> float:
    """Return how far five values lie from their best straight line, relative to the middle one."""
    level, slope = 0.0, 0.0
    for place in range(5):
        level += samples[place, q]
        slope += (place - 2) * samples[place, q]
    level, slope = 0.2 * level, 0.1 * slope
    relative = samples[2, q] != 0.0 and abs(samples[3, q] + samples[1, q]) > _NUDGE * epsilon
    factor = 1.0 / abs(samples[2, q]) if relative else 1.0
    distance = 0.0
    for place in range(5):
        distance = max(distance, abs((samples[place, q] - (level + (place - 2) * slope)) * factor))
    return distance
