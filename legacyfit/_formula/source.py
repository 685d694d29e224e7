"""Write a calculation as the source of a model, and keep the source on disk."""

import contextlib
import functools
from pathlib import Path
from typing import NamedTuple

from legacyfit._files import cache_folder, content_digest, write_whole
from legacyfit._formula.derivatives import gradient
from legacyfit._formula.operations import OPERATIONS
from legacyfit._formula.tape import NAME, NUMBER, Step, Tape, needed

TIME = "t"
_LARGEST_WHOLE_POWER = 64
_FEW_ZEROS = 16
_HEADER = """\
import math

import numpy as np

from legacyfit._runtime.frame import X_SIZE
from legacyfit._formula.functions import chain, digamma


def model(frame, t, x, params, out):
"""


class Calculation(NamedTuple):
    """Formulas on one tape. Its names are ours: TIME, `variable` and `parameter`."""

    steps: tuple[Step, ...]
    roots: tuple[int, ...]
    variables: int
    params: int


def variable(index: int, count: int) -> str:
    return f"x[{count} * i + {index}]"


def parameter(index: int) -> str:
    return f"params[{index}]"


def source_of(calculation: Calculation, parts: tuple[str, ...]) -> str:
    """Return the source of `model`: from the cache folder if it is there and whole."""
    key = _digest(_generator() + repr((calculation, parts)).encode())
    path = cache_folder("formulas") / f"{key.decode()}.txt"
    with contextlib.suppress(OSError):
        digest, _, stored = path.read_bytes().partition(b"\n")
        if digest == _digest(key + stored):
            return stored.decode()
    source = _write(calculation, parts)
    with contextlib.suppress(OSError):  # a full disk costs time, not the answer
        write_whole(path, _digest(key + source.encode()) + b"\n" + source.encode())
    return source


def _digest(data: bytes) -> bytes:
    return content_digest(data).encode()


@functools.cache
def _generator() -> bytes:
    """Digest this package, so that a change to it leaves no stale source in use."""
    return _digest(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))


def _write(calculation: Calculation, parts: tuple[str, ...]) -> str:
    tape, m = Tape(), calculation.variables
    roots = [tape.copy(calculation.steps, root, tape.name) for root in calculation.roots]
    inputs = {
        "fx": [tape.name(variable(k, m)) for k in range(m)],
        "fp": [tape.name(parameter(k)) for k in range(calculation.params)],
    }
    outputs: list[int] = []
    for part in parts:
        for root in roots:
            outputs += [root] if part == "f" else gradient(tape, root, inputs[part])

    once = [f"n = frame[X_SIZE] // {m}" if m else "n = 1"]
    each_row: list[str] = []
    varying = set(inputs["fx"])
    for index in needed(tape.steps, outputs):
        if varying.intersection(tape.steps[index].arguments):
            varying.add(index)
        (each_row if index in varying else once).append(f"v{index} = {_code(tape, index)}")
    # Most partials of a large system are zero, and a line for each would take minutes to compile.
    filled = [(k, index) for k, index in enumerate(outputs) if tape.constant(index) != 0.0]
    if len(filled) < len(outputs) - _FEW_ZEROS:
        once += [f"for i in range({len(outputs)} * n):", "    out[i] = 0.0"]
    else:
        filled = list(enumerate(outputs))
    each_row += [f"out[{k} * n + i] = v{index}" for k, index in filled]
    loop = ["for i in range(n):", *(f"    {line}" for line in each_row or ["pass"])]
    return _HEADER + "".join(f"    {line}\n" for line in [*once, *loop, "return 0"])


def _code(tape: Tape, index: int) -> str:
    operation, arguments, text = tape.steps[index]
    if operation in (NAME, NUMBER):
        return text
    names = [f"v{argument}" for argument in arguments]
    exponent = tape.constant(arguments[1]) if operation == "pow" else None
    if exponent is not None and exponent.is_integer() and abs(exponent) <= _LARGEST_WHOLE_POWER:
        by_squaring = f"{names[0]} ** {abs(int(exponent))}"
        return by_squaring if exponent >= 0 else f"1.0 / {by_squaring}"
    return OPERATIONS[operation].code.format(*names)
