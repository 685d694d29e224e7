"""The two curve fits, as sources of rows for the engine.

A `Curve` poses a spec, whose complete rows are its `points`. Their residuals are `ordinary`,
`predicted`, `correlated` or `orthogonal`. The last are `distances` to foot points.
The kernels hold the points as `samples`, and call the `sampled_model` on them.
"""

from legacyfit._curve.curve import Curve, pose_curve

__all__ = ["Curve", "pose_curve"]
