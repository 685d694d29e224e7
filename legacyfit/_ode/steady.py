"""Decide whether a system has come to rest, and take it the rest of the way.

The states and their sensitivities are integrated for ever longer. What is left of the way is
estimated by one implicit Euler step of great length (Kelley and Keyes 1998). That is Newton's step
for every mode that decays, and keeps each conserved quantity, where Newton's matrix is singular.
"""

import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._ode.hybrid import SmoothSystem
from legacyfit._ode.kernels.probes import linearise
from legacyfit._ode.kernels.system import SENSITIVITY_SLACK, Segment
from legacyfit._ode.scales import FLOOR

# What may be left of the way, in tolerances: an explicit method hovers a few away from the rest.
_NEAR = 30.0
_FINEST_TOLERANCE = 1e-9  # the step that follows gains the other digits

# The relative rounding error of the slopes: of f itself, and of differences of a function.
_ROUNDING = 2e-16
_ROUNDING_OF_DIFFERENCES = 4e-10
# In a conserved quantity that error grows with the step. It may become this share of what may be
# left; after a longer integration, ten times itself is allowed for, up to a limit.
_DRIFT_SHARE = 1e-3
_DRIFT_MARGIN = 10.0
_MOST_DRIFT = 1e-2

_E_FOLDS = 50.0  # after so many, an unstable mode that has not shown itself is not there
_FAR_AHEAD = 1e6  # times the time that has passed


class Rest:
    """The system at the point that a segment has reached.

    Attributes:
        rate: At least that of its fastest mode, roughly; not 0.
    """

    def __init__(self, hybrid: SmoothSystem, segment: Segment) -> None:
        self._hybrid = hybrid
        self._segment = segment
        self._n = n = hybrid.system.f.size
        self._waited = segment.t - segment.origin
        self._slopes, self._jacobian = self._linearised(segment.t)
        sizes = np.abs(segment.z[:n]) + segment.floor[:n] / FLOOR
        of_modes = math.sqrt(np.abs(self._jacobian * self._jacobian.T).sum())
        self.rate = max(of_modes, float(np.abs(self._slopes[:n] / sizes).max()))
        if not 0.0 < self.rate < math.inf:
            self.rate = 1.0 / max(self._waited, 1.0)

    def restless_state(self, uses_time: bool) -> int | None:
        """Return the state that has farthest to go, or None if the system is at rest."""
        segment = self._segment
        distances = self._distances(self._slopes, self._jacobian)
        farthest = int(distances.argmax())
        if not distances[farthest] <= 1.0 or self._may_be_unstable():
            return farthest
        if not uses_time:
            return None
        future = segment.t + _FAR_AHEAD * max(self._waited, 1.0 / self.rate)
        if self._hybrid.will_switch(segment.z[: self._n], segment.t, future):
            return farthest
        distances = self._distances(*self._linearised(future))
        if not distances.max() <= 1.0:
            return int(distances.argmax())
        return None

    def arrive(self) -> None:
        """Move the segment's z to the steady state.

        The second step takes up the first one's change of the Jacobian. A state that it still
        takes most of the way to zero is zero, or its rounding could seed a later growth.
        """
        z = self._segment.z
        z += self._way(self._slopes, self._jacobian)
        way = self._way(*self._linearised(self._segment.t))
        vanishes = np.abs(z + way) < 0.5 * np.abs(z)
        z += way
        z[vanishes & (np.abs(z) < self._segment.tolerance * self._segment.floor)] = 0.0

    def _linearised(self, t: float) -> tuple[Floats, Floats]:
        system = self._hybrid.system
        slopes = np.empty(self._segment.z.size)
        linearise(system.memory, self._segment.memory, t, slopes)
        jacobian = np.zeros((self._n, self._n))
        jacobian[system.fy_equations, system.fy_states] = system.fy
        return slopes, jacobian

    def _limits(self, of_states: bool) -> tuple[float, float]:
        """Return the length of the step, and the relative change that it may make at rest."""
        near = _NEAR * max(self._segment.tolerance, _FINEST_TOLERANCE)
        rounding = _ROUNDING
        if not of_states:
            near = min(SENSITIVITY_SLACK * near, 1.0 / _NEAR)
            if self._hybrid.system.partials == 0:
                rounding = _ROUNDING_OF_DIFFERENCES
        drift_rate = rounding * self.rate
        length = max(_DRIFT_SHARE * near / drift_rate, self._waited)
        return length, near + min(_DRIFT_MARGIN * drift_rate * length, _MOST_DRIFT)

    def _way(self, slopes: Floats, jacobian: Floats) -> Floats:
        """Return the implicit Euler step of the whole of z."""
        n = self._n
        parts = []
        for of_states, part in ((True, slopes[:n]), (False, slopes[n:].reshape(n, -1))):
            length, _ = self._limits(of_states)
            try:
                parts.append(np.linalg.solve(np.eye(n) / length - jacobian, part).ravel())
            except np.linalg.LinAlgError:
                parts.append(np.full(part.size, math.inf))
        return np.concatenate(parts)

    def _distances(self, slopes: Floats, jacobian: Floats) -> Floats:
        """Return how far each state or its sensitivities have to go, as a share of what may be."""
        n = self._n
        sizes = np.abs(self._segment.z) + self._segment.floor
        shares = np.abs(self._way(slopes, jacobian)) / sizes
        of_states = shares[:n] / self._limits(True)[1]
        of_sensitivities = shares[n:].reshape(n, -1).max(axis=1, initial=0.0)
        if not of_states.max() <= 1.0:
            return of_states
        return np.maximum(of_states, of_sensitivities / self._limits(False)[1])

    def _may_be_unstable(self) -> bool:
        """Could the solution be only passing a point of rest that repels it?"""
        if not self._slopes.any():
            return False
        growth = np.linalg.eigvals(self._jacobian).real.max()
        length, _ = self._limits(False)
        return bool(growth * length > 1.0 and growth * self._waited < _E_FOLDS)
