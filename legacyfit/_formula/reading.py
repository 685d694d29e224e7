"""Read the text of a formula, and refuse what is not one, naming the place."""

import functools
import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

from legacyfit._checks import as_number, suggestion
from legacyfit._errors import InputError
from legacyfit._formula.operations import FUNCTIONS, OPERATIONS
from legacyfit._formula.tape import NAME, NUMBER, Step, Tape, needed

MAX_LENGTH = 20_000
MAX_DEPTH = 100
MAX_STEPS = 2_000
# A message quotes a formula of this length whole; of a longer one, so much each side of the place.
_LONGEST_QUOTED = 60
_CONTEXT = 20

_TOKEN = re.compile(
    r"""\s*(?: (?P<number> (?:[0-9]+\.?[0-9]*|\.[0-9]+) (?:[eEdD][-+]?[0-9]+)? )
             | (?P<word>   [^\W\d]\w* )
             | (?P<quoted> `[^`]+` )
             | (?P<symbol> \*\* | [<>=!]= | && | \|\| | \S )
             | (?P<end>    \Z ) )""",
    re.VERBOSE,
)
_SPELLINGS = {
    **{"**": "pow", "^": "pow"},
    **{"×": "*", "·": "*", "÷": "/", "−": "-", "–": "-", "≤": "<=", "≥": ">="},
    **{"&": "and", "&&": "and", "|": "or", "||": "or", "%": "mod"},
}
_CHOICE, _OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(9)
_PRECEDENCE = {
    **{"if": _CHOICE, "or": _OR, "and": _AND, "+": _SUM, "-": _SUM},
    **{"*": _PRODUCT, "/": _PRODUCT, "mod": _PRODUCT, "pow": _POWER},
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON),
}


@dataclass(frozen=True)
class Formula:
    """A formula that has been read. An equation has two sides, and stands for left - right."""

    text: str
    steps: tuple[Step, ...] = field(compare=False, repr=False)
    root: int = field(compare=False, repr=False)
    left: "Formula | None" = field(default=None, compare=False, repr=False)
    right: "Formula | None" = field(default=None, compare=False, repr=False)

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        """The names that it uses, in order of first use, but for `pi`."""
        return tuple(name for name in self.all_names if name != "pi")

    @functools.cached_property
    def all_names(self) -> tuple[str, ...]:
        """The same with `pi`, which a user may declare as a name of their own."""
        used = (self.steps[index] for index in needed(self.steps, [self.root]))
        return tuple(step.text for step in used if step.operation == NAME)

    @property
    def response(self) -> str | None:
        """The name that stands alone on the left, as in ``rate = a*exp(b*time)``."""
        if self.left is None or self.steps[self.left.root].operation != NAME:
            return None
        return self.steps[self.left.root].text

    def place_of(self, name: str) -> str:
        """Say where `name` is first used."""
        uses = (token for token in _tokens(self.text) if token.text in (name, f"`{name}`"))
        return _place(self.text, next(uses).start)


def parse(text: object, what: str = "the formula") -> Formula:
    """Read a formula, an equation or a number. Errors start with `what`."""
    if not isinstance(text, str):
        if not isinstance(text, numbers.Real):
            raise InputError(f"{what} must be a formula or a number, not {type(text).__name__}")
        text = repr(as_number(what, text))
    if len(text) > MAX_LENGTH:
        raise InputError(f"{what} is longer than the limit of {MAX_LENGTH:,} characters")
    return _parse(text, what)


@functools.lru_cache(maxsize=1024)
def _parse(text: str, what: str) -> Formula:
    return Reader(text, what, FUNCTIONS).formula()


class _Token(NamedTuple):
    kind: str
    text: str
    start: int

    @property
    def operation(self) -> str:
        """The operation that it would be between two operands."""
        if self.text in ("pow", "mod"):
            return ""
        return _SPELLINGS.get(self.text, self.text)


def _tokens(text: str) -> list[_Token]:
    kinds = ((match, str(match.lastgroup)) for match in _TOKEN.finditer(text))
    return [_Token(kind, match[kind], match.start(kind)) for match, kind in kinds]


def _place(text: str, start: int) -> str:
    excerpt = text
    if len(text) > _LONGEST_QUOTED:
        excerpt = f"...{text[max(start - _CONTEXT, 0) : start + _CONTEXT]}..."
    return f"column {start + 1} of {excerpt!r}"


class Reader:
    """Precedence climbing, straight on to a tape. No word is reserved: its position decides."""

    def __init__(self, text: str, what: str, functions: Mapping[str, str]) -> None:
        self._text = text
        self._what = what
        self._functions = functions
        self._waiting = _tokens(text)[::-1]
        self._tape = Tape()
        self._depth = 0

    def formula(self) -> Formula:
        """Read the whole text."""
        left = self._expression(_CHOICE)
        if self._next.text != "=":
            self._expect("")
            return Formula(self._text, tuple(self._tape.steps), left)
        equals = self._waiting.pop()
        right = self._expression(_CHOICE)
        self._expect("")
        difference = self._apply(equals, "-", left, right)
        steps = tuple(self._tape.steps)
        return Formula(
            self._text,
            steps,
            difference,
            left=Formula(self._text[: equals.start].strip(), steps, left),
            right=Formula(self._text[equals.start + 1 :].strip(), steps, right),
        )

    @property
    def _next(self) -> _Token:
        return self._waiting[-1]

    def _expression(self, weakest: int) -> int:
        """Read operands joined by operators of the precedence `weakest` or stronger."""
        self._depth += 1
        if self._depth > MAX_DEPTH:
            self._refuse(self._next, f"it is nested deeper than the limit of {MAX_DEPTH}")
        value = self._operand()
        while (precedence := _PRECEDENCE.get(self._next.operation, -1)) >= weakest:
            if precedence == _CHOICE:
                value = self._choice(value)
            elif precedence == _COMPARISON:
                value = self._comparisons(value)
            else:
                token = self._waiting.pop()
                right = self._expression(_POWER if precedence == _POWER else precedence + 1)
                value = self._apply(token, token.operation, value, right)
        self._depth -= 1
        return value

    def _choice(self, chosen: int) -> int:
        token = self._waiting.pop()
        condition = self._expression(_OR)
        self._expect("else")
        return self._apply(token, "if", condition, chosen, self._expression(_CHOICE))

    def _comparisons(self, left: int) -> int:
        """Read ``a < x <= b`` as ``a < x and x <= b``."""
        all_hold = None
        while _PRECEDENCE.get(self._next.operation) == _COMPARISON:
            token = self._waiting.pop()
            right = self._expression(_SUM)
            holds = self._apply(token, token.operation, left, right)
            all_hold = holds if all_hold is None else self._apply(token, "and", all_hold, holds)
            left = right
        assert all_hold is not None
        return all_hold

    def _operand(self) -> int:
        token = self._waiting.pop()
        if token.kind == "number":
            number = float(token.text.lower().replace("d", "e"))
            if math.isinf(number):
                self._refuse(token, "this number is too large")
            return self._tape.number(number)
        if token.kind == "quoted":
            return self._tape.name(token.text[1:-1])
        if token.kind == "word":
            return self._word(token)
        if token.operation in ("+", "-"):
            value = self._expression(_SIGN)
            if token.text == "+":
                return value
            return self._apply(token, "negate", value)
        if token.text != "(":
            self._refuse(token, f"a number, a name or '(' is missing before {_shown(token)}")
        value = self._expression(_CHOICE)
        self._expect(")")
        return value

    def _word(self, token: _Token) -> int:
        if token.text == "not" and (self._next.kind not in ("symbol", "end") or self._opens()):
            return self._apply(token, "not", self._expression(_NOT))
        if self._opens():
            return self._call(token)
        return self._tape.name(token.text)

    def _opens(self) -> bool:
        return self._next.text == "("

    def _call(self, token: _Token) -> int:
        operation = self._functions.get(token.text.lower())
        if operation is None:
            hint = suggestion(token.text, self._functions) if len(token.text) > 2 else ""
            hint = hint or "; a product needs its '*'"
            self._refuse(token, f"there is no function {token.text!r}{hint}")
        arguments: list[int] = []
        while not arguments or self._next.text == ",":
            self._waiting.pop()
            arguments.append(self._expression(_CHOICE))
        self._expect(")")
        while operation in ("min", "max") and len(arguments) > 2:
            arguments[:2] = [self._apply(token, operation, *arguments[:2])]
        arity = OPERATIONS[operation].arity
        if len(arguments) != arity:
            wanted = "1 argument" if arity == 1 else f"{arity} arguments"
            self._refuse(token, f"{token.text} takes {wanted}, not {len(arguments)}")
        return self._apply(token, operation, *arguments)

    def _apply(self, token: _Token, operation: str, *arguments: int) -> int:
        index = self._tape.apply(operation, *arguments)
        result, *given = (self._tape.steps[k].operation for k in (index, *arguments))
        if result != NUMBER and set(given) == {NUMBER} and OPERATIONS[operation].value:
            self._refuse(token, f"{token.text!r} gives no finite number here")
        if index >= MAX_STEPS:
            self._refuse(token, f"it has more than the limit of {MAX_STEPS:,} operations")
        return index

    def _expect(self, text: str) -> None:
        """Take the token `text`, where "" is the end."""
        token = self._waiting.pop()
        if token.text == text:
            return
        if token.kind == "end":
            self._refuse(token, f"{text!r} is missing")
        if token.text == "(" or (token.kind != "symbol" and text != "else"):
            self._refuse(token, f"an operator such as '*' is missing before {_shown(token)}")
        self._refuse(token, f"{_shown(token)} cannot stand here{_HINTS.get(token.text, '')}")

    def _refuse(self, token: _Token, cause: str) -> NoReturn:
        raise InputError(f"{self._what}, {_place(self._text, token.start)}: {cause}")


_HINTS = {
    ".": "; write a function without its module, and a name with a dot in `backticks`",
    ",": "; decimals take a point",
    "[": "; brackets are round, and parameters have names such as b1",
    "=": "; a comparison is written '=='",
}


def _shown(token: _Token) -> str:
    if token.kind == "end":
        return "the end"
    return repr(token.text[: 2 * _CONTEXT])
