"""The original's entry points, with the checks on their input and the types of their results."""

from odeparest_py._original.entry import multistep, odeparest, odeparest_job
from odeparest_py._original.results import MultistepResult, OdeparestResult

__all__ = ["MultistepResult", "OdeparestResult", "multistep", "odeparest", "odeparest_job"]
