"""The models that have a name, and find their own start from the data.

Each `model` of the `catalogue` is a sum of columns with linear coefficients (`curves`, `peaks`,
`waves`), so that the `search` on a `sample` has few dimensions. `reading` makes the spec of such a
fit, with one start for all its `groups`. `rows` starts many fits at once.
"""

from legacyfit._models.catalogue import NAMED_MODELS
from legacyfit._models.reading import read_named
from legacyfit._models.rows import starts_for_rows

__all__ = ["NAMED_MODELS", "read_named", "starts_for_rows"]
