"""The EL X8's line printer, on standard output."""

import math
import sys
from collections.abc import Iterable

from odeparest_py._report import formats

LINE_WIDTH, PAGE_LENGTH = 144, 60

_MOST_DIGITS = 13  # of FLOT, which with these stands in for a layout that cannot hold its number
_MOST_EXPONENT_DIGITS = 3
_MOST_FIXED_DIGITS = 21
_PRINT_WIDTH = 21


class Printer:
    """`marks` counts the texts and numbers so far; `texts` has those of PRINTTEXT."""

    def __init__(self) -> None:
        self.line_number = 1
        self.marks = 0
        self.texts: set[str] = set()
        self._line = ""
        self._is_fed = False  # the line feed that the next NLCR asks for has been written

    @property
    def position(self) -> int:
        return len(self._line)

    def nlcr(self) -> None:
        if not self._is_fed:
            print(self._line.rstrip())
        self._line, self._is_fed = "", False
        self.line_number = self.line_number % PAGE_LENGTH + 1

    def new_page(self) -> None:
        """A new page is an empty line."""
        self.lines([""])
        self.line_number = 1

    def lines(self, lines: Iterable[str]) -> None:
        """Print whole lines, such as the port's own. The next text starts a new one."""
        if self._line.strip():
            print(self._line.rstrip())
        for line in lines:
            print(line.rstrip())
            self.line_number = self.line_number % PAGE_LENGTH + 1
            self.marks += bool(line)
        self._line, self._is_fed = "", True
        sys.stdout.flush()

    def printtext(self, text: str) -> None:
        self.texts.add(text)
        self.marks += 1
        first, *others = text.replace("␣", " ").split("\n")
        self._put(first)
        for line in others:
            self.nlcr()
            self._put(line)

    def space(self, count: int) -> None:
        for _ in range(count // LINE_WIDTH if count > 0 else 0):
            self._put(" " * LINE_WIDTH)
        self._put(" " * (max(count, 0) % LINE_WIDTH))

    def tab(self) -> None:
        self.space(len(formats.tab(self._line)) - self.position)

    def print(self, value: float) -> None:
        self._number(formats.print_number(value).ljust(_PRINT_WIDTH))

    def flot(self, digits: int, exponent_digits: int, value: float) -> None:
        if 1 <= digits <= _MOST_DIGITS and 1 <= exponent_digits <= _MOST_EXPONENT_DIGITS:
            text = formats.flot(value, digits, exponent_digits)
            if len(text) == len(formats.flot(0.0, digits, exponent_digits)):
                return self._number(text)
        self._number(formats.flot(value, _MOST_DIGITS))

    def fixt(self, before: int, after: int, value: float, signed: bool = True) -> None:
        if (
            min(before, after) >= 0
            and before + after <= _MOST_FIXED_DIGITS
            and math.isfinite(value)
        ):
            text = formats.fixt(before, after, value, signed=signed)
            if len(text) == len(formats.fixt(before, after, 0.0)):
                return self._number(text)
        self._number(formats.flot(value, _MOST_DIGITS))

    def absfixt(self, before: int, after: int, value: float) -> None:
        self.fixt(before, after, value, signed=False)

    def _number(self, text: str) -> None:
        """A number is never split between two lines."""
        if self.position + len(text) > LINE_WIDTH:
            self.nlcr()
        self.marks += 1
        self._put(text)

    def _put(self, text: str) -> None:
        while text:
            if self._is_fed or self.position == LINE_WIDTH:
                self.nlcr()
            free = LINE_WIDTH - self.position
            self._line, text = self._line + text[:free], text[free:]
