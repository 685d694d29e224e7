"""Carry out a job's main program, as far as each call of JOB or ODEPAREST."""

from collections import ChainMap
from collections.abc import Iterator
from typing import NamedTuple

from lark import Token

from odeparest_py._job import machine
from odeparest_py._job.code import Code, Value, Variable
from odeparest_py._job.expressions import constant
from odeparest_py._job.outline import FP, FY, F, Outline
from odeparest_py._job.stand_ins import (
    ARGUMENTS,
    DATA_PLACE,
    require_papers_data,
    require_papers_job,
)
from odeparest_py._job.statements import Statements, declared
from odeparest_py._job.symbols import JobError, key_of
from odeparest_py._job.syntax import Node, first_token, nodes, tokens
from odeparest_py._job.tape import Data, Tape, read_obs_and_par

COUNTERS = {F: "cf", FY: "cfy", FP: "cfp"}
MAX_SIZES = {"n": 500, "nobs": 100_000, "npar": 500}

_WHOLE_ARGUMENTS = (*MAX_SIZES, "itmax", "meshp")


class Call(NamedTuple):
    """One call of odeparest: its `ARGUMENTS` by name, and what its data procedure read."""

    line: int | None
    arguments: dict[str, float]
    data: Data


class MainProgram(Statements):
    """Each statement is compiled and then run at once, so READ can be done while compiling."""

    def __init__(self, outline: Outline, tape: Tape) -> None:
        super().__init__(Code(), ChainMap())
        self.outline, self._tape = outline, tape
        self.counters = [Variable("integer") for _ in COUNTERS]
        self.code.assigned.update(self.counters)
        self.scope.update(zip(COUNTERS.values(), self.counters, strict=True))
        for key in outline.procedures.keys() - {"sum"}:
            self.scope[key] = "is a procedure of the job's own, which is not supported"
        self.left_to_odeparest: list[tuple[Token, str, list[Node]]] = []
        for declaration in outline.outer:
            self._declare_or_leave(declaration, is_outer=True)
        for declaration in outline.inner:
            self._declare_or_leave(declaration, is_outer=False)

    def calls(self) -> Iterator[Call]:
        """Yield each call when the program reaches it."""
        statements = self.outline.statements
        for statement in statements:
            _require_plain_reads(statement)
            if statement.data == "procedure_statement":
                self._require_supported(tokens(statement)[0])
        if not any(map(_is_call, statements)):
            raise JobError(
                self.outline.last_line, "the job ends, and has no call of JOB or ODEPAREST"
            )
        for statement in statements:
            if _is_call(statement):
                yield self._call(tokens(statement)[0], nodes(statement))
            else:
                self.statement(statement)
                self._run()

    def variable(self, node: Node) -> Value:
        name = tokens(node)[0]
        if key_of(name) != "read" or "read" in self.scope or nodes(node):
            return super().variable(node)
        return constant(self._tape.read(f"the {name} on line {name.line} of the job"))

    def call(self, name: Token, arguments: list[Node]) -> None:
        if key_of(name) != "outc" or arguments:  # the printout ends with the counters anyway
            super().call(name, arguments)

    def _declare_or_leave(self, declaration: Node, is_outer: bool) -> None:
        for name, kind, bound_pairs in declared(declaration):
            if key_of(name) in COUNTERS.values():
                continue
            # In a job without the body of odeparest, such bounds refer to its N, NPAR or NOBS.
            bounds_vary = any(list(pair.find_data("variable")) for pair in bound_pairs)
            if is_outer and not bounds_vary:
                self.declare(name, kind, bound_pairs)
            else:
                self.left_to_odeparest.append((name, kind, bound_pairs))

    def _require_supported(self, name: Token) -> None:
        """Refuse a call that the port cannot stand in for, before anything is printed."""
        key = key_of(name)
        if key in self.outline.procedures.keys() - {"odeparest"}:
            require_papers_job(self.outline, self.outline.procedures[key])
        if key not in ("job", "odeparest"):
            self.call(name, [])

    def _call(self, name: Token, actuals: list[Node]) -> Call:
        names = list(ARGUMENTS)
        if key_of(name) == "odeparest":
            names.insert(DATA_PLACE, "data")
        if len(actuals) != len(names):
            listed = ", ".join(names).upper()
            raise JobError(name.line, f"{name} takes {listed}: {len(names)}, not {len(actuals)}")
        given = dict(zip(names, actuals, strict=True))
        data = first_token(given.pop("data")) if "data" in given else None
        require_papers_data(self.outline, data)
        arguments = {key: self._argument(key, actual) for key, actual in given.items()}
        for key, most in MAX_SIZES.items():
            if not 1 <= arguments[key] <= most:
                limits = f"from 1 to the limit of {most:,}"
                raise JobError(name.line, f"{key.upper()} is {arguments[key]:g}, not {limits}")
        sizes = (int(arguments[key]) for key in MAX_SIZES)
        return Call(name.line, arguments, read_obs_and_par(self._tape, *sizes))

    def _argument(self, key: str, actual: Node) -> float:
        value = self.truth(actual) if key == "stiff" else self.number(actual)
        if key in _WHOLE_ARGUMENTS:
            value = self.apply(machine.ROUND, value)
        self._run()
        return float(self.code.memory[self.code.address_of(value)])

    def _run(self) -> None:
        self.code.require_values()
        self.code.finish().run()


def _require_plain_reads(statement: Node) -> None:
    """Refuse a READ that might not be carried out exactly once."""
    for node in statement.iter_subtrees():
        is_sum = node.data == "function" and key_of(tokens(node)[0]) == "sum"
        if is_sum or node.data in ("for_statement", "if_statement", "if_expression"):
            for name in node.scan_values(lambda token: key_of(str(token)) == "read"):
                raise JobError(name.line, f"{name} is not supported in a loop or under a condition")


def _is_call(statement: Node) -> bool:
    is_procedure = statement.data == "procedure_statement"
    return is_procedure and key_of(tokens(statement)[0]) in ("job", "odeparest")
