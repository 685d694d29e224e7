"""The symbols of ALGOL 60, and the ways in which each has been spelled."""

import re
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


def key_of(name: str) -> str:
    """Return what identifies a name: blanks, case and a label's leading zeros do not count."""
    return "".join(name.split()).replace("_", "").lower().lstrip("0")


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
TYPES = {"own", "real", "integer", "boolean", "array"}
SPECIFIERS = TYPES | {"value", "string", "label", "switch", "procedure"}

TEN = r"₁₀|⏨|#|'10'"
DECIMAL = r"[0-9]++\.?+[0-9]*+|\.[0-9]++"
_EXPONENT = r" {0,3}[-+−]? {0,3}[0-9]++"  # the EL X8 pads an exponent with blanks
UNSIGNED_NUMBER = rf"(?:{DECIMAL})(?:(?:[eEdD]|{TEN}){_EXPONENT})?|(?:{TEN}){_EXPONENT}"
LONE_E = r"[eE][-+−]?[0-9]+"


def number_of(text: str) -> float:
    """Return the value of a number, signed or not; infinity if it is too large."""
    plain = re.sub(f"{TEN}|[EdD]", "e", re.sub(r"\s", "", text).replace("−", "-"))
    return float(re.sub(r"^([-+]?)e", r"\g<1>1e", plain))
