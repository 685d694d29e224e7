"""The data tapes, read as section 8 of the EL X8's manual says (Kruseman Aretz 1970).

One thing differs. On the X8 a single blank could stand within a number; here it ends one.
"""

import re

from legacyfit._errors import InputError
from legacyfit._files import read_text
from odeparest_py._job import flexowriter
from odeparest_py._job.symbols import DECIMAL, LONE_E, TEN, number_of

MAX_BYTES = 10_000_000

_SIGN = r"[-+−][ \t]*+"
_EXPONENT = rf"(?:{_SIGN})?[0-9]++"
_TEN = rf"(?:{TEN})[ \t]*+"
# An E or a D is the ten only where it touches the digits, since letters may label the numbers.
_LETTER_TEN = rf"[eEdD] {{0,3}}{_EXPONENT}"
_UNSIGNED = (
    rf"(?:{DECIMAL})(?:{{gap}}{_TEN}{_EXPONENT}|{{letter}})?"
    rf"|(?!'10'\s){_TEN}{_EXPONENT}|(?<![^\s,+−-]){LONE_E}(?![^\s,;]| *[=:])"
)
_TEXT = r"'[^']*+'|‘[^‘’]*+’"
# Reading on past any of these would lose a number or its sign, and shift all that follow.
_DAMAGE = rf"'|(?<![-+−\w]){_SIGN}\n\s*+[.0-9]|\b(?i:nan|inf|infinity)\b"
_SEPARATOR = re.compile(rf"{_TEXT}|  |[^-+−'‘]|", re.DOTALL)


def _fields(gap: str) -> re.Pattern[str]:
    """Match a number, a text between apostrophes, or damage. `gap` may stand before a ten."""
    unsigned = _UNSIGNED.format(gap=gap, letter=_LETTER_TEN)
    return re.compile(
        rf"(?P<number>(?:{_SIGN})?(?:{unsigned}))(?P<surplus>\.[0-9]++)?"
        rf"|{_TEXT}|(?P<damage>{_DAMAGE})"
    )


class TapeError(InputError):
    """A fault on the tape; the message names the file."""


class Reel:
    """One tape: a file, or from `first_line` on the end of one."""

    def __init__(self, name: str, text: str, first_line: int = 1) -> None:
        self.name = name
        self.text = text
        self.position = 0  # of the first character that has not been read
        self.mark = 0  # of the last field that has been
        self._first_line = first_line
        # "3.14 ₁₀-3" is one number, as on the X8, unless this tape parts its numbers by one blank.
        parts_by_one_blank = re.search(r"[0-9] \.?[0-9]", text)
        self._fields = _fields("" if parts_by_one_blank else " ?")

    def next_field(self) -> re.Match[str] | None:
        """Pass over texts and other symbols, and take the next number or damage."""
        for field in self._fields.finditer(self.text, self.position):
            if field["number"] or field["damage"]:
                separator = _SEPARATOR.match(self.text, field.end())
                assert separator is not None
                self.mark = field.start()
                self.position = separator.end()
                return field
        self.position = len(self.text)
        return None

    @property
    def place(self) -> str:
        line = self._first_line + self.text.count("\n", 0, self.mark)
        return f"{self.name}, line {line}"


class Tape:
    """The reels of a job, read in turn."""

    def __init__(self, *reels: Reel) -> None:
        self._reels = list(reels)

    def add_file(self, path: str) -> None:
        self._reels.append(Reel(path, read_text(path, max_bytes=MAX_BYTES)))

    def read(self, what: str) -> float:
        """READ; `what` says in a message what the number is for."""
        field = self._next_field()
        if field is None:
            raise self._ended(what)
        if field["damage"] == "'":
            raise self.error(f"an apostrophe before {what} opens a text, and none closes it")
        if field["damage"] or field["surplus"]:
            raise self.error(f"{field[0][:40]!r}, read for {what}, is not a number")
        try:
            return number_of(field["number"])
        except OverflowError:
            raise self.error(f"{field[0][:40]!r}, read for {what}, is too large") from None

    def read_symbol(self, what: str) -> int:
        """RESYM: return the code of the next character."""
        while len(self._reels) > 1 and self._reels[0].position == len(self._reels[0].text):
            del self._reels[0]
        if not self._reels or self._reels[0].position == len(self._reels[0].text):
            raise self._ended(what)
        reel = self._reels[0]
        character = reel.text[reel.position]
        reel.mark = reel.position
        reel.position += 1
        if character not in flexowriter.CODES:
            raise self.error(f"{character!r}, read for {what}, is no symbol of the EL X8")
        return flexowriter.CODES[character]

    def unread(self) -> str | None:
        """Return a notice if a number is left on the tape."""
        while field := self._next_field():
            if field["number"]:
                return f"{self._reels[0].place}: the job reads nothing from {field[0][:40]!r} on"
        return None

    def error(self, cause: str) -> TapeError:
        return TapeError(f"{self._reels[0].place}: {cause}")

    def _next_field(self) -> re.Match[str] | None:
        while self._reels:
            field = self._reels[0].next_field()
            if field or len(self._reels) == 1:
                return field
            del self._reels[0]
        return None

    def _ended(self, what: str) -> TapeError:
        if not self._reels:
            return TapeError(f"no tape was given for {what}")
        return self.error(f"the tape ends before {what}")
