"""ODEPAREST's "statistics": the inverse and the principal axes of A'A."""

from legacyfit._checks import Floats, Ints
from legacyfit._runtime.jit import kernel
from legacyfit._runtime.memory import copy_into
from odeparest_py._kernels.eigen import diagonalise
from odeparest_py._kernels.least_squares import unpivot
from odeparest_py._kernels.lu import invert_symmetric


@kernel
def analyse(normal: Floats, pivots: Ints, inverse: Floats, axes: Floats, vectors: Floats) -> bool:
    """From the pivoted A'A, fill `inverse` and the columns of `axes`; say if QRISYM converged.

    The four rows of `vectors` get the diagonal of A'A, its eigenvalues, and scratch.
    `normal` and `pivots` are overwritten.
    """
    copy_into(inverse, normal)
    converged = diagonalise(inverse, axes, vectors[2:])
    unpivot(axes, pivots, False)
    unpivot(normal, pivots, True)
    for i in range(len(normal)):
        vectors[0, i], vectors[1, i] = normal[i, i], inverse[i, i]
    invert_symmetric(normal, pivots, inverse)
    return converged
