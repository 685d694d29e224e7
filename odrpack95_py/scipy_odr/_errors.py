"""The exceptions and the warning."""

from legacyfit._errors import StopFit


class OdrError(Exception):
    """The data, the model and the job do not go together."""


class OdrStop(StopFit):
    """Raise this in a model to end the fit, which then returns an ``info`` of 5xxxx."""


class OdrWarning(UserWarning):
    """The data cannot be fitted, though they are not refused."""
