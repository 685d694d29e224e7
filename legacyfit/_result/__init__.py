"""The result of every `fit`, and what it keeps of the model and the data."""

from legacyfit._result.fit_result import FitResult
from legacyfit._result.fitted import Fitted, Series
from legacyfit._result.making import failed_result, make_result

__all__ = ["FitResult", "Fitted", "Series", "failed_result", "make_result"]
