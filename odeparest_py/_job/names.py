"""What a name in a job can stand for. Each meaning has a `kind`, as in `kinds`."""

from collections import ChainMap
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from odeparest_py._job import kinds
from odeparest_py._job.code import Cell, Service, Target
from odeparest_py._job.outline import ProcedureText
from odeparest_py._job.symbols import NAME


@dataclass(eq=False)
class Variable:
    """A simple variable, or an array whose address is in the cell.

    One that the job can only read is of the category EXPRESSION.
    """

    kind: int
    cell: Cell
    dimensions: int | None = None  # of a declared array
    has_value: bool = False  # whether anything in the job may give it one

    @property
    def access(self) -> int:
        """The factor of its place, as the machine wants it."""
        return -1 if self.kind & kinds.TYPES == kinds.INTEGER else 1


@dataclass(eq=False)
class Formal:
    """A parameter that is called by name."""

    kind: int
    cell: Cell


@dataclass(eq=False)
class Label:
    level: int
    target: Target = field(default_factory=Target)
    kind: int = kinds.EXPRESSION | kinds.LABEL


@dataclass(eq=False)
class Switch:
    """It is compiled as a procedure that turns a subscript into a label."""

    level: int
    entry: Target = field(default_factory=Target)
    kind: int = kinds.SWITCH | kinds.LABEL


@dataclass(eq=False)
class Procedure:
    """A procedure in ALGOL. It is parsed and compiled only if it is used."""

    text: ProcedureText
    level: int
    scope: "Scope"
    entry: Target = field(default_factory=Target)

    @property
    def kind(self) -> int:
        return kinds.PROCEDURE | self.text.type

    def reachable_names(self) -> set[str]:
        """Return the names in its body, and in those of the procedures that it mentions."""
        found: set[str] = set()
        procedures = [self]
        for procedure in procedures:
            keys = {symbol.key for symbol in procedure.text.body if symbol.kind == NAME}
            meanings = (procedure.scope.get(key) for key in keys - found)
            procedures += [meaning for meaning in meanings if isinstance(meaning, Procedure)]
            found |= keys
        return found


@dataclass(eq=False)
class Builtin:
    """A procedure that is not in ALGOL. Its `action` gets the values of its `parameters`.

    That is an operation or a service. Else it is a function of the name and the unevaluated actual
    parameters, which compiles the call.
    """

    type: int
    parameters: tuple[int, ...]
    action: int | Service | Callable[..., Any]

    @property
    def kind(self) -> int:
        return kinds.PROCEDURE | self.type


def service(function: Callable[..., Any], *parameters: int, gives: int = kinds.NO_TYPE) -> Builtin:
    """Return a library procedure that Python carries out."""
    return Builtin(gives, parameters, Service(function, parameters))


Meaning = Variable | Formal | Label | Switch | Procedure | Builtin
Scope = ChainMap[str, Meaning]
