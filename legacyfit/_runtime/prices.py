"""What compiled code costs on this machine, and what interpreting does.

Both are mostly the work of Python itself. So each is stated in steps, the passes of a plain loop
of arithmetic, and the time of a step is measured.
"""

import functools
import sys
import time
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from legacyfit._runtime.interpreter import Interpretable

# In steps, as measured. A solver has some 40,000 bytes.
_IMPORTING_NUMBA = 8e6
_LOADING_A_KERNEL = 6e5
_STARTING_A_BUILD = 6e6
_BUILDING_A_BYTE = 7.5e3  # of the bytecode of the routines that a kernel reaches

_IMPORTING_LLVM = 1e6
_STARTING_A_FORMULA = 1e5
_COMPILING_AN_INSTRUCTION = 800

_KERNEL_STEP = 6  # an innermost loop of a kernel also indexes arrays
_TIMED_STEPS = 2000


def seconds_of_kernel_steps(steps: float) -> float:
    """Return the time of so many interpreted passes through a kernel's innermost loop."""
    return steps * _KERNEL_STEP * _seconds_per_step()


def of_numba() -> float:
    """Return the seconds that the first compiled kernel costs beyond its own price."""
    if "numba" in sys.modules:
        return 0.0
    return _IMPORTING_NUMBA * _seconds_per_step()


def of_loading() -> float:
    """Return the seconds to load a kernel from the cache."""
    return _LOADING_A_KERNEL * _seconds_per_step()


def of_kernel(kernel: Any) -> float:
    """Return the seconds to load a kernel, or to build it if it is not in the cache."""
    if kernel.entries.are_warm():
        return of_loading()
    return (_STARTING_A_BUILD + _BUILDING_A_BYTE * _bytecode_of(kernel)) * _seconds_per_step()


def of_formula(instructions: int) -> float:
    """Return the seconds to make machine code of a formula."""
    steps = _STARTING_A_FORMULA + _COMPILING_AN_INSTRUCTION * instructions
    if "llvmlite.binding" not in sys.modules:
        steps += _IMPORTING_LLVM
    return steps * _seconds_per_step()


@functools.cache
def _seconds_per_step() -> float:
    """The best of a few runs, as another thread or process may take the processor in one."""
    return min(_time_a_loop() for _ in range(3)) / _TIMED_STEPS


def _time_a_loop() -> float:
    started = time.perf_counter()
    total = 0.0
    for k in range(_TIMED_STEPS):
        total = 0.5 * total + k
    return time.perf_counter() - started


@functools.cache
def _bytecode_of(kernel: Any) -> int:
    reached = {kernel}
    waiting = [kernel]
    while waiting:
        callees = set(_callees(waiting.pop().function)) - reached
        reached |= callees
        waiting += callees
    return sum(len(routine.function.__code__.co_code) for routine in reached)


def _callees(function: Any) -> Iterator[Interpretable]:
    names = function.__code__.co_names
    values = [function.__globals__.get(name) for name in names]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    modules = [value for value in values if isinstance(value, ModuleType)]
    values += [vars(module).get(name) for module in modules for name in names]
    return (value for value in values if isinstance(value, Interpretable))
