"""A symmetric matrix in half the memory: LAPACK's rectangular full packed format.

Fresh memory for whole copies of a large `cov_y` would take as long as its factorisation.
"""

from typing import NamedTuple, Self

import numpy as np

from legacyfit._checks import Floats


class Symmetric(NamedTuple):
    """`packed` holds the lower triangle of so many `rows`."""

    rows: int
    packed: Floats

    @classmethod
    def of(cls, matrix: Floats) -> Self:
        """Return a copy of the matrix."""
        from scipy.linalg.lapack import dtrttf

        return cls(len(matrix), dtrttf(matrix.T, uplo="L")[0])  # the transpose is in LAPACK's order

    def whole(self) -> Floats:
        from scipy.linalg.lapack import dtfttr

        lower = dtfttr(self.rows, self.packed, uplo="L")[0]
        return np.where(np.tri(self.rows, dtype=bool), lower, lower.T)
