"""A user's function inside a pickled result.

One that can be imported is stored by its name. Any other is stored with its byte code, which
crashes an interpreter of another version, so it is examined before it is loaded.
"""

import io
import opcode
import pickle
import pickletools
import sys
from collections.abc import Iterator
from typing import Any

from legacyfit._errors import InputError
from legacyfit._stored import Plain

_PYTHON = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"
_COUNTS_BEFORE_CODE = 6  # the whole numbers with which the arguments of `types.CodeType` begin
_ADVICE = "call the function itself with result.params"


def pack(function: Any) -> Plain | None:
    """Return the function as plain data, or None if it cannot be pickled."""
    import cloudpickle

    if not callable(function):  # the address of native code means nothing elsewhere
        return None
    try:
        return {"python": _PYTHON, "pickle": cloudpickle.dumps(function)}
    except Exception:  # whatever the function holds may refuse in its own way
        return None


def unpack(packed: Plain | None) -> Any:
    """Return the function, or say why it cannot be had. Its "python" is None if unknown."""
    if packed is None:
        raise InputError(f"the model could not be pickled or saved with this result; {_ADVICE}")
    python = packed["python"]
    data = packed["pickle"]
    if python != _PYTHON and not all(not python and _is_ours(code) for code in _byte_code(data)):
        raise InputError(
            f"the model was pickled as byte code of {python or 'another version of Python'}, "
            f"which {_PYTHON} cannot run; load the result there, or {_ADVICE}"
        )
    try:
        return _Unpickler(io.BytesIO(data)).load()
    except Exception as error:  # usually its module is not on this machine
        raise InputError(f"the pickled model cannot be loaded ({error}); {_ADVICE}") from error


class _Unpickler(pickle.Unpickler):
    """Release 0.1.0 used Numba's copy of cloudpickle."""

    def find_class(self, module: str, name: str) -> Any:
        return super().find_class(module.replace("numba.cloudpickle", "cloudpickle"), name)


def _byte_code(data: bytes) -> Iterator[bytes]:
    """Find the byte code in a pickle without loading it. Numba nests one pickle in another."""
    counts = 0
    for operation, value, _ in pickletools.genops(data):
        if isinstance(value, bytes):
            if counts == _COUNTS_BEFORE_CODE and b"CodeType" in data:
                yield value
            elif value.startswith(pickle.PROTO) and b"CodeType" in value:
                yield from _byte_code(value)
        if operation.name != "FRAME":
            counts = counts + 1 if operation.name.startswith("BININT") else 0


def _is_ours(code: bytes) -> bool:
    """Could this interpreter have written the code?

    Each version has renumbered the instructions, or changed how many empty cache entries follow
    them. Code that passes here has the same instructions and entries in both versions.
    """
    caches = opcode._inline_cache_entries  # type: ignore[attr-defined]
    names = {number: name for name, number in opcode.opmap.items() if name != "CACHE"}
    numbers = code[::2]
    place = 0
    while place < len(numbers):
        number = numbers[place]
        if number not in names:
            return False
        count = caches.get(names[number], 0) if isinstance(caches, dict) else caches[number]
        if numbers[place + 1 : place + 1 + count] != bytes(count):
            return False
        place += 1 + count
    return opcode.opmap["RESUME"] in numbers
