"""Groups of rows that share some parameters, and have their own values of the others."""

import functools
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Ints
from legacyfit._lsq.parameters import Parameters


class Layout(NamedTuple):
    """Where the model's q parameters stand, in each of G groups, among all p parameters.

    A step eliminates each group's local parameters first, so its cost is linear in G.
    """

    columns: Ints  # (G, q) the index among all parameters
    places: Ints  # (G, q) the index among the group's local parameters and then the shared ones
    shared: Ints  # the parameters that are not local


class Groups(NamedTuple):
    """Without the argument `group` there are no labels, and all rows are of group 0."""

    labels: tuple[Any, ...]
    of_row: Ints | None  # each row's group; -1 where its label is missing
    local: tuple[str, ...]
    layout: Layout
    parameters: Parameters  # all of them, a local one as ``a[label]``

    @property
    def columns(self) -> Ints:
        return self.layout.columns


@functools.cache
def single_layout(count: int) -> Layout:
    """Return the layout of one group with `count` parameters."""
    return coupled_layout(np.arange(count).reshape(1, count))


def coupled_layout(columns: Ints) -> Layout:
    """Return a layout in which nothing is local, as constraints between groups need."""
    return Layout(columns, columns, np.arange(columns.max() + 1))
