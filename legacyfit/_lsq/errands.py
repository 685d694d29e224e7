"""A search from a further start, as plain data that can go to another process and back."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._lsq.likelihood import Likelihood
from legacyfit._lsq.loss import Loss


class Errand(NamedTuple):
    """A start, with the weights on which the first search has settled."""

    start: Floats
    loss: Loss
    likelihood: Likelihood


class End(NamedTuple):
    """Where the search has ended."""

    cost: float
    params: Floats
    iterations: int


# It gives `multistart.run_errand` of each, in order: None where the model fails at the start.
Runner = Callable[[Sequence[Errand]], Iterable[End | None]]
