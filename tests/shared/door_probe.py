"""The smallest kernel that calls a model."""

from legacyfit._jit import kernel
from legacyfit._kernels.door import call_model


@kernel
def call_often(handle, x, params, out, times):
    status = 0
    for _ in range(times):
        status = call_model(handle, 2.0, x, params, out)
    return status
