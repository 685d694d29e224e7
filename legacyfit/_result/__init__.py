"""The result of every `fit`, and what it keeps of the model and the data."""

from legacyfit._result.fit_result import FitResult
from legacyfit._result.fitted import Fitted
from legacyfit._result.making import failed_result, fit_posed

__all__ = ["FitResult", "Fitted", "failed_result", "fit_posed"]
