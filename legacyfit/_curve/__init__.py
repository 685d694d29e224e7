"""The two curve fits, as sources of rows for the engine.

A `Curve` poses a spec, whose complete rows are its `points`. Their residuals are `ordinary`,
`reweighed`, `predicted`, `correlated` or `orthogonal`. The last are `distances` to foot points.
The kernels hold the points as `samples`, and call the `sampled_model` on them. A fit that is
`repeated` on other data takes all that over from the last one.
"""

from legacyfit._curve.curve import Curve, pose_curve
from legacyfit._curve.repeated import solve_curve

__all__ = ["Curve", "pose_curve", "solve_curve"]
