"""The symbols of ALGOL 60, and the ways in which each has been spelled."""

import math
import re
import sys
from decimal import Decimal
from typing import Any, NamedTuple

from legacyfit._errors import InputError

NAME, NUMBER, STRING, PROCEDURE, OTHER = "NAME", "NUMBER", "STRING", "PROCEDURE", "OTHER"


class Symbol(NamedTuple):
    """`kind` is one of the five above, or the grammar's spelling; `text` is the job's.

    The text of an ``end`` includes its comment. `value` is a string without its quotes, or the
    parts of a procedure. The library's symbols have the line 0.
    """

    kind: str
    text: str
    line: int
    value: Any = None

    @property
    def key(self) -> str:
        return key_of(self.text)


class JobError(InputError):
    """A fault at one line of a job; the subcommand adds the file's name."""

    def __init__(self, line: int | None, cause: str) -> None:
        super().__init__(f"line {line}: {' '.join(cause.split())}")
        self.line = line
        self.cause = cause


def key_of(name: str) -> str:
    """Return a name's spelling in lower case."""
    return spelling_of(name).lower()


def spelling_of(name: str) -> str:
    """Return what identifies a name: blanks and a label's leading zeros do not count."""
    return "".join(name.split()).replace("_", "").lstrip("0")


def _spellings(table: str) -> dict[str, str]:
    """Map every word of each comma-separated group to the group's first word."""
    return {word: group.split()[0] for group in table.split(",") for word in group.split()}


KEYWORDS = _spellings(
    "begin, end, comment, if, then, else, for, do, step, until, while, goto, switch, label, own,"
    "real, integer int, boolean bool, array, string, procedure proc, value val, true, false,"
    "¬ not, ∧ and, ∨ or, ⊃ impl, ≡ equiv, ÷ div"
)
QUOTED_KEYWORDS = KEYWORDS | _spellings(
    "< less lt, ≤ notgreater le leq, = equal eq, ≥ notless ge geq, > greater gt, ≠ notequal ne neq,"
    "↑ power, ⊃ implies, ≡ eqv, ÷ /"
)
OPERATORS = {",": ","} | _spellings(
    ":= ←, :, ;, (, ), [ (/, ] /), +, - − –, × * · ⋅, /, ÷ // %, ↑ ** ^, <, ≤ <= ⩽, =, ≥ >= ⩾, >,"
    "≠ <> != /= ~= ¬=, ¬ ! ~, ∧ & /\\, ∨ | \\/, ⊃, ≡"
)
NESTING = {"begin": 1, "end": -1}
TYPES = {"own", "real", "integer", "boolean", "array"}
SPECIFIERS = TYPES | {"value", "string", "label", "switch", "procedure"}

TEN = r"₁₀|⏨|#|'10'"
DECIMAL = r"[0-9]++\.?+[0-9]*+|\.[0-9]++"
LONE_E = r"[eE][-+−]?[0-9]+"

# The EL X8's numbers reach to ten to this power, and a float's to ten to the other.
_X8_DECADES = 629
_FLOAT_DECADES = sys.float_info.max_10_exp


def number_of(text: str) -> float:
    """Return the value of a number, signed or not. One beyond the X8's raises `OverflowError`.

    Jobs write a number such as ₁₀600 for infinity. Those that no float can hold are spread over
    the top of the floats' range, so that they keep their order.
    """
    plain = re.sub(f"{TEN}|[EdD]", "e", re.sub(r"\s", "", text).replace("−", "-"))
    plain = re.sub(r"^([-+]?)e", r"\g<1>1e", plain)
    value = float(plain)
    mantissa, _, exponent = plain.partition("e")
    if value == 0 and Decimal(mantissa):
        return math.copysign(math.ulp(0.0), value)
    least_spread = 10.0**_FLOAT_DECADES
    if abs(value) <= least_spread:
        return value
    decades = float(abs(Decimal(mantissa)).log10()) + float(exponent or 0)
    if decades >= _X8_DECADES:
        raise OverflowError(text)
    part = (decades - _FLOAT_DECADES) / (_X8_DECADES - _FLOAT_DECADES)
    return math.copysign(least_spread + part * (sys.float_info.max - least_spread), value)
