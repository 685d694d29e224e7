"""Compile the job's four procedures for one call of odeparest, and offer them to the port."""

from collections.abc import Callable

import numpy as np
from lark import Token

from legacyfit._checks import Floats
from odeparest_py._job import machine
from odeparest_py._job.callbacks import NativeProcedure
from odeparest_py._job.code import Code, Program, Value, Variable
from odeparest_py._job.expressions import Scope, constant
from odeparest_py._job.main_program import COUNTERS, Call, MainProgram
from odeparest_py._job.outline import FP, FY, USER_PROCEDURES, YSTART, F
from odeparest_py._job.statements import Statements
from odeparest_py._job.symbols import JobError, key_of
from odeparest_py._job.syntax import Node
from odeparest_py._job.tape import Data
from odeparest_py._report.record import Counts

_RESULTS = {F: "f", FY: "fy", FP: "fp"}


class Procedures:
    """CALL YSTART, CALL F, CALL FY and CALL FP, with the variables of odeparest that they see."""

    def __init__(self, main: MainProgram, call: Call) -> None:
        code, data = main.code, call.data
        self._outline, self._code, self._t0 = main.outline, code, data.t0
        self._n = int(call.arguments["n"])
        self._shared = _shared_variables(code, self._n, data)
        self._start = _start_variables(self._n, len(data.par))
        self._factor, self._noted = Variable(), [Variable() for _ in COUNTERS]
        self._counters = main.counters
        code.assigned.update(self._shared.values(), self._start.values(), [self._factor])
        scope = self._scope(main, call)
        self._programs = {title: self._compile(title, scope) for title in USER_PROCEDURES}
        code.require_values()
        for counter in self._counters:
            code.view(counter)[0] = 0
        self._noted_counts: list[Counts] = []
        self._natives = [self._native(title) for title in _RESULTS]
        self.f, self.fy, self.fp = (procedure.model for procedure in self._natives)

    def ystart(self, params: Floats) -> Floats:
        """Return the row Y[0, ...], and then YMAX."""
        view = self._code.view
        y, ymax = view(self._start["y"]), view(self._start["ymax"])
        y[: self._n], y[self._n :], ymax[:] = np.nan, 0.0, np.nan  # NaN shows what is left out
        view(self._shared["x"])[0], view(self._shared["par"])[:] = self._t0, params[:-1]
        self._programs[YSTART].run()
        self._noted_counts.append(self._counts(self._noted))
        return np.concatenate([y, ymax])

    def raise_fault(self) -> None:
        """Raise the error with which CALL F, CALL FY or CALL FP stopped the run, if one did."""
        for procedure in self._natives:
            procedure.raise_fault()

    def counts(self) -> list[Counts]:
        """Return what OUTC found before each integration, and what it finds now."""
        return [*self._noted_counts, self._counts(self._counters)]

    def require_good_start(self) -> None:
        """Name the first result that the port cannot start from, if there is one."""
        if not self._noted_counts:
            return
        results = [(YSTART, name, variable) for name, variable in self._start.items()]
        results += [(title, name, self._shared[name]) for title, name in _RESULTS.items()]
        for title, name, variable in results:
            values, least = self._code.view(variable), 0.0 if name == "ymax" else -np.inf
            for place in np.flatnonzero(~((least < values) & (values < np.inf))):
                index = np.unravel_index(place, variable.shape) + np.array(variable.bounds)[:, 0]
                element = f"{name.upper()}[{','.join(map(str, index))}]"
                wanted = "positive" if name == "ymax" else "finite"
                line = self._outline.procedures[key_of(title)].name.line
                raise JobError(line, f"{title} gives {element} no {wanted} value at the start")

    def _scope(self, main: MainProgram, call: Call) -> Scope:
        """Return the names inside odeparest. Its own keep their meaning, declared or not."""
        outer, arguments = main.scope, call.arguments.items()
        fixed = {name: constant(value, name == "stiff") for name, value in arguments}
        own: dict[str, Variable | Value | str] = {**fixed, **self._shared}
        own["ymax"] = "is known only in CALL YSTART"
        counting = {name: Variable("integer") for name in "ijl" if name not in outer}
        compiler = Statements(self._code, outer.new_child({**counting, **own}))
        for name, kind, bound_pairs in main.left_to_odeparest:
            if key_of(name) not in own:
                compiler.declare(name, kind, bound_pairs)
        return compiler.scope

    def _compile(self, title: str, scope: Scope) -> Program:
        """Compile one procedure. The port does the counting that the job leaves out."""
        procedure, code = self._outline.procedures[key_of(title)], self._code
        mentioned = {symbol.key for symbol in procedure.body}
        code.line = procedure.name.line
        compiler: Statements
        if title == YSTART:
            compiler = _Start(code, scope.new_child({**self._start}), self._outc)
            if "outc" not in mentioned:
                self._outc()
        else:
            compiler = Statements(code, scope.new_child({procedure.formals[0].key: self._factor}))
            if COUNTERS[title] not in mentioned:
                counter = code.address_of(self._counters[list(COUNTERS).index(title)])
                code.add(machine.ADD, counter, counter, code.address_of(constant(1)))
        compiler.statement(self._outline.bodies[title])
        return code.finish()

    def _native(self, title: str) -> NativeProcedure:
        x, y, par, result = (self._shared[name] for name in ("x", "y", "par", _RESULTS[title]))
        addresses = map(self._code.address_of, (x, y, par, self._factor, result))
        return NativeProcedure(self._programs[title], list(addresses))

    def _outc(self) -> None:
        """Compile OUTC, which notes the counters for the printout and clears them."""
        address_of = self._code.address_of
        for counter, noted in zip(self._counters, self._noted, strict=True):
            self._code.add(machine.COPY, address_of(noted), address_of(counter))
            self._code.add(machine.COPY, address_of(counter), address_of(constant(0)))

    def _counts(self, counters: list[Variable]) -> Counts:
        f, fy, fp = (int(np.nan_to_num(self._code.view(counter)[0])) for counter in counters)
        return f, fy, fp


class _Start(Statements):
    """The statements of CALL YSTART, among which OUTC may stand."""

    def __init__(self, code: Code, scope: Scope, outc: Callable[[], None]) -> None:
        super().__init__(code, scope)
        self._outc = outc

    def call(self, name: Token, arguments: list[Node]) -> None:
        if key_of(name) != "outc" or arguments:
            super().call(name, arguments)
        self._outc()


def _shared_variables(code: Code, n: int, data: Data) -> dict[str, Variable]:
    """Return the variables of odeparest that the four procedures may use."""
    states, parameters = (1, n), (1, len(data.par))
    variables = {
        "x": Variable(read_only=True),
        "y": Variable(bounds=((0, 0), states), read_only=True),
        "f": Variable(bounds=(states,)),
        "fy": Variable(bounds=(states, states)),
        "fp": Variable(bounds=(states, parameters)),
    }
    for name in ("tobs", "cobs", "obs", "parl", "par", "paru"):
        first, values = (0, [data.t0, *data.tobs]) if name == "tobs" else (1, getattr(data, name))
        variables[name] = Variable(bounds=((first, first + len(values) - 1),), read_only=True)
        code.view(variables[name])[:] = values
    return variables


def _start_variables(n: int, npar: int) -> dict[str, Variable]:
    return {
        "y": Variable(bounds=((0, 0), (1, n * (npar + 1)))),
        "ymax": Variable(bounds=((1, n),)),
    }
