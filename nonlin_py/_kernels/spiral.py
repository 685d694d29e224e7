"""Jones's Spiral search, as Stilson changed it."""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.arithmetic import all_finite, inner_product
from legacyfit._runtime.jit import routine
from nonlin_py._kernels.endings import (
    ENDLESS_SPIRAL,
    IMPROVED,
    NO_DESCENT_STEP,
    NO_PARABOLA,
    NO_SPIRAL,
)
from nonlin_py._kernels.surface import OVERFLOW_SUM, Surface, try_step
from nonlin_py._kernels.taylor import parabola_vertex

# Jones's mu, with the listing's digits: the third should end in ...692308. Its tenth is never used.
SHARES = (
    0.1,
    0.1818181818181818,
    0.307692307922306,
    0.470588235294115,
    0.64,
    0.780487804878049,
    0.876712328767122,
    0.934306569343064,
    0.966037735849055,
)

_SMALLEST_DESCENT = 1e-6


@routine
def spiral(
    surface: Surface, b: Floats, ss: float, delta: Floats, slope: Floats, step: Floats, passes: int
) -> tuple[int, float]:
    """SPIRAL from statement 60 on: along the correction, along spirals, then along the slope.

    `delta` is the Taylor-series correction, and is left as the step that was taken.
    """
    ending, trial_ss = _search_line(surface, b, ss, delta)
    if ending == NO_DESCENT_STEP:
        ending, trial_ss = _search_plane(surface, b, ss, delta, slope, step, passes)
    if ending != IMPROVED:
        return ending, ss
    for i in range(b.size):
        delta[i] = surface.point[i] - b[i]
    return IMPROVED, trial_ss


@routine
def spiral_reach(share: float, gamma: float, cos_gamma: float, cos_beta: float) -> float:
    """SPRL2's XSI: the factor that takes ``share*descent + (1 - share)*taylor`` to the spiral.

    `gamma` is the angle between the two, and beta the angle at which the spiral sets out.
    """
    height = share * math.sin(gamma)
    theta = math.atan(height / (1.0 - share + share * cos_gamma))
    turned = theta / gamma
    radius = 1.0 - theta * cos_beta - (1.0 - gamma * cos_beta) * turned * turned
    return radius / (height / math.sin(theta))


@routine
def _search_line(surface: Surface, b: Floats, ss: float, delta: Floats) -> tuple[int, float]:
    """Statements 61 to 88. If all three points fail, `delta` is multiplied by V."""
    at_end = try_step(surface, b, 1.0, delta)
    if at_end < ss:
        return IMPROVED, at_end
    at_half = try_step(surface, b, 0.5, delta)
    if at_half < ss:
        return IMPROVED, at_half
    vertex = parabola_vertex(ss, at_half, at_end)
    if not math.isfinite(vertex):
        return NO_PARABOLA, ss
    at_vertex = try_step(surface, b, vertex, delta)
    if at_vertex < ss:
        return IMPROVED, at_vertex
    _rescale(delta, vertex)
    return NO_DESCENT_STEP, ss


@routine
def _search_plane(
    surface: Surface, b: Floats, ss: float, delta: Floats, slope: Floats, step: Floats, passes: int
) -> tuple[int, float]:
    """Statements 89 to 134: one spiral for each halving of `delta`.

    Two bugs are kept. The squared lengths run on from pass to pass, and `slope` changes sign on
    each, so that the first spiral turns uphill.
    """
    delta_square = slope_square = ratio = 0.0
    for done in range(passes):
        if done:
            _rescale(delta, 0.5)
        for i in range(b.size):
            delta_square += delta[i] * delta[i]
            slope_square += slope[i] * slope[i]
        ratio = math.sqrt(delta_square) / math.sqrt(slope_square)
        _rescale(slope, -ratio)
        gap_square = 0.0
        for i in range(b.size):
            gap_square += (slope[i] - delta[i]) * (slope[i] - delta[i])
        cos_gamma = 1.0 - gap_square / (delta_square + delta_square)
        ending, trial_ss = _search_spiral(surface, b, ss, delta, slope, step, cos_gamma)
        if ending != NO_DESCENT_STEP:
            return ending, trial_ss
    _rescale(slope, 1.0 / ratio * math.sqrt(inner_product(step, step)) / math.sqrt(slope_square))
    return _search_slope(surface, b, ss, slope)


@routine
def _search_spiral(
    surface: Surface,
    b: Floats,
    ss: float,
    delta: Floats,
    slope: Floats,
    step: Floats,
    cos_gamma: float,
) -> tuple[int, float]:
    """Statements 99 to 122: nine points, and one more wherever three of them show a dip."""
    first = second = 0.0
    for i in range(len(SHARES)):
        ending, third = _sprl2(surface, b, delta, slope, step, SHARES[i], cos_gamma)
        if ending != IMPROVED or third < ss:
            return ending, third
        if i >= 2 and second <= first and second <= third:
            share = _share_in_dip(i, first, second, third)
            if not math.isfinite(share):
                return NO_PARABOLA, ss
            ending, in_dip = _sprl2(surface, b, delta, slope, step, share, cos_gamma)
            if ending != IMPROVED or in_dip < ss:
                return ending, in_dip
        first, second = second, third
    return NO_DESCENT_STEP, ss


@routine
def _share_in_dip(last: int, first: float, second: float, third: float) -> float:
    """Statements 110 to 118, which lack a half: this is twice the share at the vertex."""
    u1, u2, u3 = SHARES[last - 2], SHARES[last - 1], SHARES[last]
    near, near_squares = u1 - u2, u1 * u1 - u2 * u2
    far, far_squares = u1 - u3, u1 * u1 - u3 * u3
    linear = ((first - second) * far_squares - (first - third) * near_squares) / (
        near * far_squares - far * near_squares
    )
    return -linear * near_squares / (first - second - linear * near)


@routine
def _sprl2(
    surface: Surface,
    b: Floats,
    delta: Floats,
    slope: Floats,
    step: Floats,
    share: float,
    cos_gamma: float,
) -> tuple[int, float]:
    """SPRL2: try one point of the spiral, halving the spiral's angle while the sum overflows."""
    gamma = math.acos(cos_gamma)
    beta, cos_beta = gamma, 0.0
    while cos_beta != 1.0:  # from there on, halving changes nothing
        beta *= 0.5
        cos_beta = math.cos(beta)
        reach = spiral_reach(share, gamma, cos_gamma, cos_beta)
        if not math.isfinite(reach):
            return NO_SPIRAL, OVERFLOW_SUM
        for i in range(b.size):
            step[i] = reach * (share * slope[i] + (1.0 - share) * delta[i])
        trial_ss = try_step(surface, b, 1.0, step)
        if trial_ss < OVERFLOW_SUM:
            return IMPROVED, trial_ss
    return ENDLESS_SPIRAL, OVERFLOW_SUM


@routine
def _search_slope(surface: Surface, b: Floats, ss: float, slope: Floats) -> tuple[int, float]:
    """Statements 135 to 144. The test for a small step has no DABS, so it may end them early."""
    worth_halving = all_finite(slope)
    while worth_halving:
        _rescale(slope, 0.5)
        trial_ss = try_step(surface, b, 1.0, slope)
        if trial_ss < ss:
            return IMPROVED, trial_ss
        worth_halving = False
        for component in slope:
            worth_halving |= component > _SMALLEST_DESCENT
    return NO_DESCENT_STEP, ss


@routine
def _rescale(vector: Floats, factor: float) -> None:
    for i in range(vector.size):
        vector[i] *= factor
