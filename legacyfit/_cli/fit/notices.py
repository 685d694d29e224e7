"""Turn the library's warnings into a command's notices."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# These are for the authors of a library, and say nothing of the fit.
_FOR_AUTHORS = DeprecationWarning, PendingDeprecationWarning, FutureWarning


@contextmanager
def collected_warnings() -> Iterator[list[object]]:
    """Give a list that, after the block, holds the message of each warning in it."""
    messages: list[object] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield messages
    for warning in caught:
        if not issubclass(warning.category, _FOR_AUTHORS):
            messages.append(warning.message)
