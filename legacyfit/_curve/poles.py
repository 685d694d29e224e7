"""A formula has a pole among the data if one of its denominators changes its sign there."""

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._curve.samples import Samples, block_at, open_samples, select_group
from legacyfit._formula import Program
from legacyfit._runtime.call import call_model
from legacyfit._runtime.callback import Callback
from legacyfit._runtime.jit import routine, short_kernel, twin_of
from legacyfit._runtime.views import view

_NEGATIVE = 1
_POSITIVE = 2


class Denominators:
    """They are opened on blocks of these `lengths`, for q parameters and m variables."""

    def __init__(self, program: Program, lengths: Ints, q: int, m: int) -> None:
        k = program.entries("f")
        counts = lengths.tolist()
        self._callbacks = {
            count: Callback("", program.native("f"), "x, params", q, (count, m), (k, count))
            for count in set(counts)
        }
        self._handles = np.array([self._callbacks[count].handle for count in counts])
        self._values = np.empty(k * max(counts))
        self._signs = np.empty(k, np.int64)

    def change_sign(self, samples: Samples, params: Floats) -> bool:
        """Does any, within one group?"""
        return _change_sign(samples.memory, params, self._handles, self._values, self._signs)


@short_kernel
def _change_sign(memory: Floats, params: Floats, handles: Ints, values: Floats, seen: Ints) -> bool:
    samples = open_samples(memory)
    for b in range(handles.size):
        select_group(samples, params, b)
        table = view(values, 0, (seen.size, samples.counts[b]))
        call_model(handles[b], 0.0, block_at(samples, b).x, samples.own, table)
        for k in range(seen.size):
            if b == 0 or samples.groups[b] != samples.groups[b - 1]:
                seen[k] = 0
            seen[k] |= _signs_in(table[k])
            if seen[k] == _NEGATIVE | _POSITIVE:
                return True
    return False


@routine
def _signs_in(values: Floats) -> int:
    signs = 0
    for i in range(values.size):
        signs |= _NEGATIVE * (values[i] < 0.0) | _POSITIVE * (values[i] > 0.0)
    return signs


@twin_of(_signs_in)
def _signs_in_interpreted(values: Floats) -> int:
    return _NEGATIVE * bool((values < 0.0).any()) | _POSITIVE * bool((values > 0.0).any())
