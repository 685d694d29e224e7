"""``sy="estimate"``: an unknown variance for each measured quantity, by maximum likelihood.

With each variance at its best value, the mean of the quantity's squared residuals, the likelihood
depends only on their geometric mean over all points (Bard 1974, section 4-8). Weights of that mean
over the quantity's own variance make it a sum of squares, with the exact gradient.
"""

import numpy as np

from legacyfit._checks import Floats
from legacyfit._spec.ode.observations import Observations

_EXACT = 1e-10  # of a quantity's values: a smaller deviation is the integration's own


class Variances:
    """Those of the quantities in `data`."""

    def __init__(self, data: Observations) -> None:
        self.quantities, self._of_point, self._counts = np.unique(
            data.quantity, return_inverse=True, return_counts=True
        )
        self.sizes = self.deviations(data.value)
        self.sizes[self.sizes == 0.0] = 1.0

    def deviations(self, residuals: Floats) -> Floats:
        """Return the root mean square of each quantity's residuals."""
        norms = np.zeros(self._counts.size)
        np.hypot.at(norms, self._of_point, residuals)
        return norms / np.sqrt(self._counts)

    def weights(self, residuals: Floats) -> Floats:
        """Return the factor for each of the residuals."""
        deviations = np.maximum(self.deviations(residuals), _EXACT * self.sizes)
        mean = np.exp(self._counts @ np.log(deviations) / residuals.size)
        return (mean / deviations)[self._of_point]

    def fitted_exactly(self, residuals: Floats) -> list[int]:
        """Return the quantities whose variance vanishes while another's does not."""
        exact = self.deviations(residuals) < 100.0 * _EXACT * self.sizes
        return [] if exact.all() else self.quantities[exact].tolist()
