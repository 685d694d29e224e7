"""Make the `System` that kernels integrate, from compiled formulas or from a function."""

import functools
import struct
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._formula import Program
from legacyfit._ode.dynamics import Dynamics
from legacyfit._ode.kernels.system import Segment, System
from legacyfit._runtime.callback import Callback
from legacyfit._runtime.numba_models import is_numba_function
from legacyfit._runtime.structure import Layout
from legacyfit._spec.arguments import OdeFunction

_ARGUMENTS = "t, x, params"


class Opened(NamedTuple):
    """A system, with the callbacks that must live as long as it does."""

    system: System
    callbacks: list[Callback]


def open_formulas(dynamics: Dynamics, columns: Ints, m: int) -> Opened:
    """`columns` has the place of each slot among the m parameters with a sensitivity, or -1."""
    blank = _blank_system(dynamics, tuple(columns.tolist()), m)
    system = System(blank.layout, blank.memory.copy())
    n = len(dynamics.names.states)
    params = system.params.size
    callbacks = []

    def handle(program: Program | None, variables: int) -> int:
        if program is None:
            return 0
        model = program.native("f")
        shape = (program.entries("f"),)
        callbacks.append(
            Callback("model", model, _ARGUMENTS, params=params, x=(variables,), out=shape)
        )
        return callbacks[-1].handle

    system.values = handle(dynamics.values, n)
    system.partials = handle(dynamics.partials, n)
    system.switch_ranges = handle(dynamics.switch_ranges, 2 * (n + 1))
    system.forcing_ranges = handle(dynamics.forcing_ranges, 2)
    return Opened(system, callbacks)


@functools.lru_cache(maxsize=256)
def _blank_system(dynamics: Dynamics, columns: tuple[int, ...], m: int) -> System:
    n = len(dynamics.names.states)
    fp_columns = np.array(columns, np.int64)[dynamics.fp_places[:, 1]]
    [live] = (fp_columns >= 0).nonzero()
    fy_count = len(dynamics.fy_places)
    switches = dynamics.jumps.size
    params = len(dynamics.names.slots) + switches
    forcings = 0
    if dynamics.forcing_ranges is not None:
        forcings = dynamics.forcing_ranges.entries("f") // 2
    table = dynamics.partials.entries("f")
    layout = _system_layout(n, m, params, fy_count, live.size, table, switches, forcings)
    system = System.allocate(layout)
    system.fy_equations[:], system.fy_states[:] = dynamics.fy_places.T
    system.fp_equations[:] = dynamics.fp_places[live, 0]
    system.fp_parameters[:] = fp_columns[live]
    system.fp_sources[:] = n + fy_count + live
    return system


def open_function(function: OdeFunction, n: int, params: int, free: Ints) -> Opened:
    """The parameters that are `free` get a sensitivity."""
    m = free.size
    system = System.allocate(_system_layout(n, m, params, n * n, n * m, 0, 0, 0))
    system.fy_states[:], system.fy_equations[:] = np.divmod(np.arange(n * n), n)
    system.fp_parameters[:], system.fp_equations[:] = np.divmod(np.arange(n * m), n)
    system.free[:] = free
    if not is_numba_function(function):
        function = _packing(function, n)
    callback = Callback("model", function, _ARGUMENTS, params=params, x=(n,), out=(n,))
    system.values = callback.handle
    return Opened(system, [callback])


def _packing(function: OdeFunction, n: int) -> OdeFunction:
    """Return a function that turns a list of numbers into an array, far faster than NumPy does."""
    slopes = np.empty(n)
    memory = slopes.data
    pack = struct.Struct(f"{n}d").pack_into

    def packed(t: float, y: Floats, params: Floats) -> Any:
        values = function(t, y, params)
        if not isinstance(values, (list, tuple)) or not values or type(values[0]) is np.ndarray:
            return values
        try:
            pack(memory, 0, *values)
        except (struct.error, TypeError):  # the callback says what is wrong
            return values
        return slopes

    return packed


def at_one_time(function: OdeFunction, time: float) -> OdeFunction:
    """Return the function with its time standing still."""

    def frozen(_: float, y: Floats, params: Floats) -> Any:
        return function(time, y, params)

    return frozen


def new_segment(n: int, m: int) -> Segment:
    """Return one for n states and m parameters with a sensitivity."""
    return Segment.allocate(_segment_layout(n, m))


@functools.lru_cache(maxsize=256)
def _segment_layout(n: int, m: int) -> Layout:
    return Segment.lay_out({"n": n, "m": m, "width": n * (1 + m)})


@functools.lru_cache(maxsize=256)
def _system_layout(
    n: int, m: int, params: int, fy: int, fp: int, table: int, switches: int, forcings: int
) -> Layout:
    return System.lay_out(
        {
            "n": n,
            "m": m,
            "slots": params,
            "fy entries": fy,
            "fp entries": fp,
            "table entries": table,
            "switches": switches,
            "first_mode": params - switches,
            "box ends": 2 * (n + 1),
            "level ends": 2 * switches,
            "window ends": 2,
            "forcings": forcings,
            "forcing ends": 2 * forcings,
        }
    )
