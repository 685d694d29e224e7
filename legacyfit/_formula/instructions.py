"""The few instructions to which every operation is reduced, and terms that record them.

Each instruction is exact, correctly rounded, or a call of the C library. So Python, NumPy and
machine code give the same bits. Beside arithmetic, "two_to" gives 2^k for a whole k from -1022 to
1023, and "exponent" gives floor(log2|x|) for a normal x. Outside these ranges they differ between
machines, so their result must then be dropped, or meet a NaN.
"""

from typing import NamedTuple

from legacyfit._formula.tape import Step, Tape

# These give a truth value, which only "&", "|" and "select" take. All others give a float.
TESTS = frozenset(("<", "<=", "==", "!=", "&", "|"))
# The prefix of an instruction that calls the C library, as in "libm.sin".
LIBM = "libm."
# The same for one that calls it only where its first operand is NaN, and else gives that operand.
FALLBACK = "fallback."


class Code(NamedTuple):
    """A model in instructions. Its names are "t", "x0", "x1", ... and "p0", "p1", ..."""

    steps: list[Step]
    uniform: list[int]  # the steps that are the same in every row, in order
    varying: list[int]
    outputs: dict[int, int]  # the step of each entry that is not always zero
    entries: int
    variables: int


class Instructions(Tape):
    """A tape of instructions."""

    def apply(self, operation: str, *arguments: int) -> int:
        return self._add(Step(operation, arguments))


class Term:
    """The result of an instruction. Arithmetic on terms adds instructions to their tape."""

    __slots__ = ("index", "tape")

    def __init__(self, tape: Instructions, index: int) -> None:
        self.tape = tape
        self.index = index

    @property
    def constant(self) -> float | None:
        return self.tape.constant(self.index)

    def number(self, value: float) -> "Term":
        """Add a number to this term's tape."""
        return Term(self.tape, self.tape.number(value))

    def emit(self, instruction: str, *operands: "Operand") -> "Term":
        """Add an instruction to this term's tape."""
        tape = self.tape
        indices = [u.index if isinstance(u, Term) else tape.number(u) for u in operands]
        return Term(tape, tape.apply(instruction, *indices))

    def apply(self, instruction: str, *others: "Operand") -> "Term":
        """Add an instruction whose first operand is this term."""
        return self.emit(instruction, self, *others)

    def libm(self, function: str, *others: "Operand") -> "Term":
        return self.apply(LIBM + function, *others)

    def or_libm(self, function: str, *arguments: "Term") -> "Term":
        """Return this term, or where it is NaN, the C library's function of `arguments`."""
        return self.apply(FALLBACK + function, *arguments)

    def select(self, chosen: "Operand", otherwise: "Operand") -> "Term":
        """Choose by this truth value. Both have been worked out."""
        return self.apply("select", chosen, otherwise)

    def equals(self, other: "Operand") -> "Term":
        return self.apply("==", other)

    def differs(self, other: "Operand") -> "Term":
        return self.apply("!=", other)

    def as_number(self) -> "Term":
        """Turn a truth value into 1 or 0."""
        return self.select(1.0, 0.0)

    def as_test(self) -> "Term":
        """Return whether this number is not zero."""
        operation, arguments, _ = self.tape.steps[self.index]
        if operation == "select" and [*map(self.tape.constant, arguments[1:])] == [1.0, 0.0]:
            return Term(self.tape, arguments[0])
        return self.differs(0.0)

    def __add__(self, other: "Operand") -> "Term":
        return self.apply("+", other)

    def __sub__(self, other: "Operand") -> "Term":
        return self.apply("-", other)

    def __mul__(self, other: "Operand") -> "Term":
        return self.apply("*", other)

    def __truediv__(self, other: "Operand") -> "Term":
        return self.apply("/", other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: float) -> "Term":
        return self.emit("-", other, self)

    def __rtruediv__(self, other: float) -> "Term":
        return self.emit("/", other, self)

    def __neg__(self) -> "Term":
        return self.apply("negate")

    def __abs__(self) -> "Term":
        return self.apply("fabs")

    def __lt__(self, other: "Operand") -> "Term":
        return self.apply("<", other)

    def __le__(self, other: "Operand") -> "Term":
        return self.apply("<=", other)

    def __gt__(self, other: "Operand") -> "Term":
        return self.emit("<", other, self)

    def __ge__(self, other: "Operand") -> "Term":
        return self.emit("<=", other, self)

    def __and__(self, other: "Term") -> "Term":
        return self.apply("&", other)

    def __or__(self, other: "Term") -> "Term":
        return self.apply("|", other)


Operand = Term | float
