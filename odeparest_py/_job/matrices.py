"""The matrix routines that ODEPAREST calls, for a job that calls them too.

They keep ODEPAREST's tolerances, so AUX and EM are not read.
"""

import numpy as np

from legacyfit._checks import Floats, Ints
from odeparest_py._job.process import Array, Process
from odeparest_py._kernels.eigen import diagonalise
from odeparest_py._kernels.least_squares import solve_triangularised, triangularise
from odeparest_py._kernels.lu import decompose, invert_symmetric, solve


@np.errstate(all="ignore")
def det(process: Process, a: Array, n: int, p: Array) -> float:
    """DET: leave the LU factors in A and the pivots in P, and return the determinant."""
    matrix = process.part(a, "A", (1, n), (1, n))
    decompose(matrix, pivots := np.arange(n))
    process.part(p, "P", (1, n))[:] = pivots + 1
    return _determinant(matrix, pivots)


@np.errstate(all="ignore")
def sol(process: Process, a: Array, n: int, p: Array, b: Array) -> None:
    """SOL: after DET, overwrite B with the solution."""
    pivots = _pivots(process, p, "P", n)
    solve(process.part(a, "A", (1, n), (1, n)), pivots, process.part(b, "B", (1, n)))


@np.errstate(all="ignore")
def detinv(process: Process, a: Array, n: int) -> float:
    """DETINV: invert A, and return its determinant."""
    matrix = process.part(a, "A", (1, n), (1, n))
    factors, pivots = matrix.T.copy(), np.arange(n)
    invert_symmetric(factors, pivots, matrix)  # of any matrix it gives the inverse's transpose
    return _determinant(factors, pivots)


def lsqdec(process: Process, a: Array, n: int, m: int, aux: Array, aid: Array, ci: Array) -> int:
    """LSQDEC: triangularise the N by M matrix A, and return its rank."""
    matrix, diagonal = process.part(a, "A", (1, n), (1, m)), process.part(aid, "AID", (1, m))
    rank = triangularise(matrix, diagonal, pivots := np.arange(m))
    process.part(ci, "CI", (1, m))[:] = pivots + 1
    return rank


@np.errstate(all="ignore")
def lsqsol(process: Process, a: Array, n: int, m: int, aid: Array, ci: Array, b: Array) -> None:
    """LSQSOL: after LSQDEC, leave the least-squares solution at the head of B."""
    if n < m:
        raise process.error(f"{process.subject} has fewer equations than unknowns")
    matrix, diagonal = process.part(a, "A", (1, n), (1, m)), process.part(aid, "AID", (1, m))
    pivots = _pivots(process, ci, "CI", m)
    solve_triangularised(matrix, diagonal, pivots, process.part(b, "B", (1, n)))


@np.errstate(all="ignore")
def qrisym(process: Process, a: Array, n: int, val: Array, em: Array) -> int:
    """QRISYM: from A's upper triangle, put eigenvalues in VAL and eigenvectors in A's columns.

    Return 0 if all were found.
    """
    vectors = process.part(a, "A", (1, n), (1, n))
    matrix = np.triu(vectors) + np.triu(vectors, 1).T
    found = diagonalise(matrix, vectors, np.empty((2, n)))
    process.part(val, "VAL", (1, n))[:] = matrix.diagonal()
    return 0 if found else n


def _pivots(process: Process, array: Array, name: str, n: int) -> Ints:
    values = process.part(array, name, (1, n))
    if not ((values >= 1) & (values <= n)).all():
        raise process.error(f"the array {name} of {process.subject} does not hold pivots")
    return values.astype(np.int64) - 1


def _determinant(factors: Floats, pivots: Ints) -> float:
    interchanges = np.count_nonzero(pivots != np.arange(len(pivots)))
    return float((-1) ** interchanges * factors.diagonal().prod())
