"""Small symmetric systems, written out term by term so that each lane solves its own."""

import functools
import operator
from collections.abc import Iterable, Sequence
from typing import Any

from legacyfit._formula.instructions import Operand, Term

Vector = Sequence[Term]
Triangle = Sequence[Vector]  # row i has the entries up to the diagonal


def total(terms: Iterable[Operand]) -> Any:
    """`sum`, without an instruction for its first 0."""
    return functools.reduce(operator.add, terms)


def all_of(tests: Iterable[Term]) -> Term:
    return functools.reduce(operator.and_, tests)


def any_of(tests: Iterable[Term]) -> Term:
    return functools.reduce(operator.or_, tests)


def negation(test: Term) -> Term:
    return test.as_number().equals(0.0)


def square_root(value: Term) -> Term:
    return value.apply("sqrt")


class Factors:
    """L D L' of a matrix whose diagonal is multiplied by `boost`, without the `held` unknowns."""

    def __init__(
        self, matrix: Triangle, held: Sequence[Term | None], boost: Term | None = None
    ) -> None:
        self._lower: list[list[Term]] = []
        self.inverse_pivots: list[Term] = []
        for i, entries in enumerate(matrix):
            scaled: list[Term] = []  # row i of L D
            for k in range(i):
                scaled.append(_less_products(entries[k], scaled, self._lower[k]))
            self._lower.append([u * d for u, d in zip(scaled, self.inverse_pivots, strict=True)])
            diagonal = entries[i] if boost is None else entries[i] * boost
            inverse = 1.0 / _less_products(diagonal, scaled, self._lower[i])
            is_held = held[i]
            self.inverse_pivots.append(inverse if is_held is None else is_held.select(0.0, inverse))

    def solve(self, right_side: Vector) -> list[Term]:
        """Return the solution, with 0 for the held unknowns."""
        forward = self._forward(right_side)
        return self._backward([z * d for z, d in zip(forward, self.inverse_pivots, strict=True)])

    def inverse_square(self, vector: Vector) -> Term:
        """Return v' A^-1 v."""
        forward = self._forward(vector)
        return total(z * d * z for z, d in zip(forward, self.inverse_pivots, strict=True))

    def inverse_diagonal(self) -> list[Term]:
        """Return the diagonal of A^-1."""
        diagonal = []
        for k, inverse_pivot in enumerate(self.inverse_pivots):
            column: list[Term] = []  # of L^-1, below its 1
            for row in self._lower[k + 1 :]:
                column.append(_less_products(-row[k], row[k + 1 :], column))
            below = zip(column, self.inverse_pivots[k + 1 :], strict=True)
            diagonal.append(total([inverse_pivot, *(v * d * v for v, d in below)]))
        return diagonal

    def from_whitened(self, parts: Sequence[Operand]) -> list[Term]:
        """Return the vector that has these parts in directions which are orthonormal under A."""
        pairs = zip(self.inverse_pivots, parts, strict=True)
        return self._backward([square_root(d) * part for d, part in pairs])

    def _forward(self, vector: Vector) -> list[Term]:
        solution: list[Term] = []
        for entry, row in zip(vector, self._lower, strict=True):
            solution.append(_less_products(entry, row, solution))
        return solution

    def _backward(self, vector: Vector) -> list[Term]:
        solution: list[Term] = []
        for k in reversed(range(len(vector))):
            column = [row[k] for row in self._lower[k + 1 :]]
            solution.insert(0, _less_products(vector[k], column, solution))
        return solution


def product(matrix: Triangle, vector: Vector) -> list[Term]:
    """Return A v."""
    size = range(len(vector))
    return [total(matrix[max(i, k)][min(i, k)] * vector[k] for k in size) for i in size]


def dot(left: Vector, right: Vector) -> Term:
    return total(u * v for u, v in zip(left, right, strict=True))


def _less_products(first: Term, left: Vector, right: Vector) -> Term:
    for u, v in zip(left, right, strict=True):
        first = first - u * v
    return first
