"""The two curve fits, as sources of rows for the engine.

`reading` checks the arguments and makes a `Curve`, whose complete rows are its `points`. Their
residuals are `ordinary`, `correlated` or `orthogonal`. The last are `distances` to foot points.
"""

from legacyfit._curve.curve import Curve
from legacyfit._curve.model import Model
from legacyfit._curve.reading import Data, Sigma, read_curve

__all__ = ["Curve", "Data", "Model", "Sigma", "read_curve"]
