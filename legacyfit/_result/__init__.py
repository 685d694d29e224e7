"""The result of every `fit`, and what it keeps of the model and the data."""

from legacyfit._result.fitted import Fitted, Portable, Series
from legacyfit._result.making import failed_result, make_result
from legacyfit._result.result import FitResult

__all__ = ["FitResult", "Fitted", "Portable", "Series", "failed_result", "make_result"]
