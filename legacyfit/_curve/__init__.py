"""All of a curve fit but the search: the model, its data, and their least-squares problem."""

from legacyfit._curve.data import Curve
from legacyfit._curve.least_squares import LeastSquares
from legacyfit._curve.model import Model
from legacyfit._curve.reading import Data, Sigma, read_curve

__all__ = ["Curve", "Data", "LeastSquares", "Model", "Sigma", "read_curve"]
