"""MATINV (Bradley 1972, appendix C): Gauss-Jordan inversion in place, without pivoting."""

from legacyfit._checks import Floats
from legacyfit._runtime.call import check_interrupt
from legacyfit._runtime.jit import kernel

_LONG_WORK = 100_000  # elements: from here on Ctrl-C is let out at each pivot


@kernel
def matinv(a: Floats, c: Floats) -> tuple[float, bool]:
    """MATINV: invert the square part of `a`; solve for its other columns, and for `c`.

    Return the determinant, and whether a pivot was zero, which leaves `a` half reduced.
    """
    rows, columns = a.shape
    det = 1.0
    for i in range(rows):
        if a.size > _LONG_WORK:
            check_interrupt()
        if a[i, i] == 0.0:
            return 0.0, True
        reciprocal = 1.0 / a[i, i]
        det *= a[i, i]
        a[i, i] = 1.0
        for k in range(columns):
            a[i, k] *= reciprocal
        c[i] *= reciprocal
        for j in range(rows):
            if j != i:
                multiple = a[j, i]
                a[j, i] = 0.0
                for k in range(columns):
                    a[j, k] -= multiple * a[i, k]
                c[j] -= multiple * c[i]
    return det, False
