"""The EL X8's line printer and its tape punch (Kruseman Aretz 1970, section 7.3)."""

import io
import math
import sys
from collections.abc import Iterable
from typing import TextIO

from odeparest_py._job import flexowriter
from odeparest_py._report import formats

_PAGE_LENGTH = 60
_MOST_FEEDS = 31  # of CARRIAGE
_MOST_DIGITS = 13  # of FLOT, which with these stands in for a layout that cannot hold its number
_MOST_EXPONENT_DIGITS = 3
_MOST_FIXED_DIGITS = 21
_PRINT_WIDTH = 21
_HEPTAD = 0b1111111
# These two do not move the carriage, so the next character is struck over them.
_OVERSTRIKES = {
    flexowriter.UNDERLINE: "\N{COMBINING LOW LINE}",
    flexowriter.BAR: "\N{COMBINING LONG SOLIDUS OVERLAY}",
}


class Printer:
    """`marks` counts the texts and numbers so far; `texts` has those of PRINTTEXT."""

    _number_width = 144  # a number that would pass this position starts a new line
    _text_width = 144  # a text is broken at this one

    def __init__(self, stream: TextIO) -> None:
        self.line_number = 1
        self.marks = 0
        self.texts: set[str] = set()
        self._stream = stream
        self._line: list[str] = []  # what stands at each position
        self._overstrike = ""
        self._is_fed = False  # the line feed that the next NLCR asks for has been written

    @property
    def position(self) -> int:
        return len(self._line)

    def nlcr(self) -> None:
        if not self._is_fed:
            self._write("".join(self._line))
        self._line = []
        self._is_fed = False
        self.line_number = self.line_number % _PAGE_LENGTH + 1

    def carriage(self, feeds: int) -> None:
        """CARRIAGE. What it would print over a line, with no feed, goes under that line."""
        if not -1 <= feeds <= _MOST_FEEDS:
            self.nlcr()
        elif feeds == -1 or self.line_number + feeds > _PAGE_LENGTH:
            self.new_page()
        elif feeds == 0:
            self._end_line()
        else:
            for _ in range(feeds):
                self.nlcr()

    def new_page(self) -> None:
        """A new page is an empty line."""
        self.lines([""])
        self.line_number = 1

    def lines(self, lines: Iterable[str]) -> None:
        """Print whole lines, such as the port's own. The next text starts a new one."""
        self._end_line()
        for line in lines:
            self._write(line)
            self.line_number = self.line_number % _PAGE_LENGTH + 1
            self.marks += bool(line)
        self._is_fed = True
        self._stream.flush()

    def printtext(self, text: str) -> None:
        self.texts.add(text)
        self.marks += 1
        first, *others = text.replace("␣", " ").split("\n")
        self._put(first)
        for line in others:
            self.nlcr()
            self._put(line)

    def symbol(self, character: str) -> None:
        """PRSYM. The printer has only capitals."""
        self._strike(character.upper())

    def space(self, count: int) -> None:
        self._put(" " * count)

    def tab(self) -> None:
        self.space(len(formats.tab(" " * self.position)) - self.position)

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

    def _strike(self, character: str) -> None:
        if character == "\n":
            self.nlcr()
        elif character == "\t":
            self.tab()
        elif character in _OVERSTRIKES:
            self._overstrike += _OVERSTRIKES[character]
        else:
            self.marks += character != " "
            self._put(character.replace(flexowriter.TEN, "e"))
            self._line[-1] += self._overstrike
            self._overstrike = ""

    def _number(self, text: str) -> None:
        """A number is never split between two lines."""
        if self.position + len(text) > self._number_width:
            self.nlcr()
        self.marks += 1
        self._put(text)

    def _put(self, text: str) -> None:
        done = 0
        while done < len(text):
            if self._is_fed or self.position == self._text_width:
                self.nlcr()
            part = text[done : done + self._text_width - self.position]
            self._line += part
            done += len(part)

    def _end_line(self) -> None:
        if (line := "".join(self._line)).strip():
            self._write(line)
        self._line = []

    def _write(self, line: str) -> None:
        print(line.rstrip(), file=self._stream)


class Punch(Printer):
    """The punched tape, as the text that a Flexowriter would type from it."""

    _number_width = 150
    _text_width = sys.maxsize

    def __init__(self) -> None:
        self._tape = io.StringIO()
        self._is_upper_case = False
        super().__init__(self._tape)

    def finish(self) -> str:
        """Return all that has been punched."""
        self._end_line()
        return self._tape.getvalue()

    def symbol(self, character: str) -> None:
        """PUSYM."""
        self._strike(character)

    def heptad(self, number: int) -> bool:
        """PUHEP. Return whether a Flexowriter knows that punching."""
        punching = abs(number) & _HEPTAD
        if number < 0:  # the X8 kept its ones' complement
            punching ^= _HEPTAD
        if punching in flexowriter.KEYS:
            self._strike(flexowriter.KEYS[punching][self._is_upper_case])
        elif punching in (flexowriter.LOWER_CASE, flexowriter.UPPER_CASE):
            self._is_upper_case = punching == flexowriter.UPPER_CASE
        else:
            return punching in flexowriter.SILENT
        return True
