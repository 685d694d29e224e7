"""Start an interpreted call again in compiled code, without calling its models twice.

The journal keeps the kernel's arguments as they were, and all that each model has answered. The
compiled kernel takes the same path, and is given those answers until they run out.
"""

import collections
import contextlib
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._runtime.frame import ADDRESS, CALLS, HOOK, STATUS
from legacyfit._runtime.records import arrays_in

# The digest of a call's arguments, its status, and x, params and out as the model left them.
_Answer = tuple[int, int, Floats]


class Journal:
    """The past of one interpreted call."""

    def __init__(self, args: tuple[Any, ...]) -> None:
        self._saved = [(array, array.copy()) for array in arrays_in(args) if array.flags.writeable]
        self._answers: dict[Any, collections.deque[_Answer]] = {}
        self.nbytes = 0

    def call(self, callback: Any, t: float, *arrays: Floats) -> int:
        """Call a model with x, params and out, and note its answer."""
        question = _digest(t, *arrays)
        status = callback.call_in_python(t, *arrays)
        values = np.concatenate(arrays)
        self._answers.setdefault(callback, collections.deque()).append((question, status, values))
        self.nbytes += values.nbytes
        return status

    @contextlib.contextmanager
    def replaying(self) -> Iterator[None]:
        """Put the arguments back, and answer for the models."""
        for array, original in self._saved:
            array[...] = original
        replays = [_Replay(callback, answers) for callback, answers in self._answers.items()]
        try:
            yield
        finally:
            for replay in replays:
                replay.end()


class _Replay:
    """It takes the place of a frame's HOOK."""

    def __init__(self, callback: Any, answers: collections.deque[_Answer]) -> None:
        self._frame = callback.frame
        self._answers = answers
        self._usual = self._frame[ADDRESS], self._frame[HOOK]
        self._frame[ADDRESS], self._frame[HOOK] = 0, id(self)
        self._frame[CALLS] -= len(answers)

    def __call__(self, callback: Any) -> None:
        t, x, params, out = callback.given_arguments()
        question, status, values = self._answers.popleft()
        if question != _digest(t, x, params, out):  # a twin has rounded otherwise
            self.end()
            self._frame[STATUS] = callback.call_in_python(t, x, params, out)
            return
        x[:], params[:], out[:] = np.split(values, [x.size, x.size + params.size])
        self._frame[STATUS] = status
        if not self._answers:
            self.end()

    def end(self) -> None:
        if self._frame[HOOK] == id(self):
            self._frame[ADDRESS], self._frame[HOOK] = self._usual


def _digest(t: float, x: Floats, params: Floats, _out: Floats) -> int:
    return hash((struct.pack("d", t), x.tobytes(), params.tobytes()))
