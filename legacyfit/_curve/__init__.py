"""All of a curve fit but the search: the model, its data, and their least-squares problem."""

from legacyfit._curve.data import Curve, Data, Sigma, read_curve
from legacyfit._curve.least_squares import LeastSquares
from legacyfit._curve.model import Model

__all__ = ["Curve", "Data", "LeastSquares", "Model", "Sigma", "read_curve"]
