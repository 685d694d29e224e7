"""The exceptions that pass between the solvers and their users."""


class InputError(ValueError):
    """An argument or a file cannot be used; the message names the place and the cause."""


class RefusePoint(Exception):
    """Raised by a model to reject the point it was given; the solver tries a shorter step."""


class StopFit(Exception):
    """Raised by a model to end the fit; the result says that it was stopped."""
