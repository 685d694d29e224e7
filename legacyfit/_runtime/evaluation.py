"""One call of a model from Python."""

from legacyfit._checks import Floats
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import kernel


@kernel
def evaluate(handle: int, t: float, x: Floats, params: Floats, out: Floats) -> int:
    """`call_model` on flat arrays."""
    return call_model(handle, t, x, params, out)
