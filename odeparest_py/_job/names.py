"""What a name in a job can stand for. Each meaning has a `kind`, as in `kinds`."""

from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from odeparest_py._job import kinds
from odeparest_py._job.code import Cell, Service, Target
from odeparest_py._job.outline import ProcedureText
from odeparest_py._job.symbols import NAME, key_of, spelling_of


@dataclass(eq=False)
class Variable:
    """A simple variable, or an array whose address is in the cell.

    One that the job can only read is of the category EXPRESSION.
    """

    kind: int
    cell: Cell
    dimensions: int | None = None  # of a declared array
    has_value: bool = False  # whether anything in the job may give it one
    is_read: bool = False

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
    is_within_loop: bool = False  # as it is seen from outside that loop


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
        """Return the keys of the names in its body, and in those of the procedures it mentions."""
        found: set[str] = set()
        procedures = [self]
        for procedure in procedures:
            names = {symbol.text for symbol in procedure.text.body if symbol.kind == NAME}
            meanings = map(procedure.scope.find, names - found)
            procedures += [meaning for meaning in meanings if isinstance(meaning, Procedure)]
            found |= names
        return set(map(key_of, found))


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


class Scope(ChainMap[str, Meaning]):
    """The names that are visible at one place, with a mapping for each block.

    ALGOL has 52 letters, so a name means what is declared with its very spelling. Many jobs were
    typed without regard to case, so failing that it means the nearest that differs only in case.
    Each is therefore entered twice: under its exact spelling, and under its key.
    """

    def declare(self, name: str, meaning: Meaning) -> None:
        self[_exact(name)] = meaning
        self[key_of(name)] = meaning

    def find(self, name: str) -> Meaning | None:
        return self.get(_exact(name)) or self.get(key_of(name))

    def declares(self, name: str) -> bool:
        """Whether the innermost block has a name with this spelling."""
        return _exact(name) in self.maps[0]


def spelled(meanings: Mapping[str, Meaning], *cases: Callable[[str], str]) -> dict[str, Meaning]:
    """Return a block of a `Scope` that declares these keys, as each of `cases` spells them."""
    scope = Scope()
    for key, meaning in meanings.items():
        for case in cases:
            scope.declare(case(key), meaning)
    return dict(scope)


def _exact(name: str) -> str:
    return f"'{spelling_of(name)}"
