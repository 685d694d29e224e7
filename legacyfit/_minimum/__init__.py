"""The one judge of convergence: no `fit` calls a point converged on the word of its search.

A compiled survey (`legacyfit._kernels.minimum`) tests the slope and the curvature, and that settles
nearly every case. Where it leaves doubt, `doubts` looks for lower ground along the doubtful lines.
"""

from legacyfit._minimum.neighbourhood import Survey
from legacyfit._minimum.verdict import Verdict, examine, new_room, verdict_on

__all__ = ["Survey", "Verdict", "examine", "new_room", "verdict_on"]
