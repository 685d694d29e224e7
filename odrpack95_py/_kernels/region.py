"""The rules of the trust region, on plain numbers: `odr` and `fit` share them."""

import math

from legacyfit._runtime.jit import routine

POOR, GOOD = 0.25, 0.75  # the reduction in the sum of squares, as a share of the predicted one


@routine
def fits(length: float, radius: float) -> bool:
    """Is a step short enough for the region?"""
    return length - radius <= 0.1 * radius


@routine
def next_alpha(
    alpha: float,
    excess: float,
    last_alpha: float,
    last_excess: float,
    low: float,
    high: float,
    radius: float,
) -> tuple[float, float, float]:
    """DODLM's secant on the step's excess length. Return the new alpha and its new bounds."""
    correction = excess * (last_alpha - alpha) / (last_excess - excess)
    if excess < 0.0:
        high = min(high, alpha)
    else:
        low = max(low, alpha)
    if last_excess * excess > 0.0:
        low = max(low, alpha - correction)
    else:
        high = min(high, alpha - correction)
    alpha = alpha - correction * (last_excess + radius) / radius
    if alpha >= high or alpha <= low:
        alpha = max(0.001 * high, math.sqrt(high * low))
    return alpha, low, high


@routine
def shrinkage(actual: float, slope: float, norm: float, trial_norm: float) -> float:
    """DODMN's factor for the radius after a poor step; the reduction and slope are relative."""
    shrink = 0.5 if actual >= 0.0 else 0.5 * slope / (slope + 0.5 * actual)
    return 0.1 if 0.1 * trial_norm >= norm or shrink < 0.1 else shrink
