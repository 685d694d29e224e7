"""The runs that a port's `reproduce` prints."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class PublishedRun:
    """A table or a run of a paper. Calling it makes the run, and returns its printout.

    Attributes:
        title: Where it stands in the paper, by the paper's own numbers, and what it is.
        unstated: Any setting that the run needs and the paper does not state, in a sentence.
    """

    title: str
    printout: Callable[[], str]
    unstated: str = ""

    def __call__(self) -> str:
        return self.printout()
