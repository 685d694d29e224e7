"""Does a function have a kink or a jump near its points?

When an interval is halved, a smooth function's second difference falls to a quarter. That across a
kink falls only to a half, and that across a jump stays. So each point follows its largest.
"""

from collections.abc import Callable

import numpy as np

from legacyfit._checks import Floats

_HALVINGS = 6
# Over the last three halvings a smooth function's falls to 1/64, and a kink's to about 1/8.
_COMPARED = 3
_SMOOTH_FALL = 1.0 / 32.0
_NEGLIGIBLE = 1e-5  # of the most that a function changes over a whole interval


def has_kink(values_at: Callable[[Floats], Floats], reach: Floats) -> bool:
    """`values_at` takes each point's offset, which lies within its `reach` on either side."""
    points = np.arange(reach.size)
    middle = np.zeros(reach.size)
    values = np.array([values_at(side * reach) for side in (-1.0, 0.0, 1.0)])
    floor = _NEGLIGIBLE * np.ptp(values, axis=0).max()
    bends = []
    for _ in range(_HALVINGS):
        reach = 0.5 * reach
        low, centre, high = values
        finer = np.array([low, values_at(middle - reach), centre, values_at(middle + reach), high])
        if not np.isfinite(finer).all():  # the edge of its domain is as sharp as any kink
            return True
        second = np.abs(finer[:-2] - 2.0 * finer[1:-1] + finer[2:])
        chosen = second.argmax(axis=0)
        bends.append(second[chosen, points])
        values = finer[chosen + np.arange(3)[:, None], points]
        middle = middle + (chosen - 1) * reach
    return bool((bends[-1] > np.maximum(_SMOOTH_FALL * bends[-1 - _COMPARED], floor)).any())
