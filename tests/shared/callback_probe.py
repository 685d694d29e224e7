"""The smallest kernel that calls a model."""

from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import kernel


@kernel
def call_often(handle, x, params, out, times):
    status = 0
    for _ in range(times):
        status = call_model(handle, 2.0, x, params, out)
    return status
