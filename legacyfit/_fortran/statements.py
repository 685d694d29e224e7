"""One Fortran statement, and the view of it in which patterns can safely be looked for."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from legacyfit._errors import InputError
from legacyfit._fortran.lines import Place

MAX_LENGTH = 140_000  # over 2,000 cards
LITERAL = "'"  # stands in a statement's code for a whole string or Hollerith constant

# Patterns for code.
NAME = r"[A-Z$][\w$]*"
BRACKETS = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"  # with up to two more levels inside
LITERALS = "'+"  # one constant: a doubled quote makes a string look like two

Edit = tuple[int, int, str]

_TOKEN = re.compile(
    r"""(?P<comment>![^\n]*) | (?P<string>'[^']*'?|"[^"]*"?)
    | (?P<hollerith>(?<!\d)\d{1,4}[ \n]*[Hh]) | \S""",
    re.VERBOSE,
)
_FORMAT = re.compile(r"\d*FORMAT\(")
_TYPE_AND_STAR = re.compile(r"(REAL|INTEGER|LOGICAL|COMPLEX|CHARACTER)\*")
_LABEL = re.compile(r"\d{1,5}(?=[A-Z])")


@dataclass(frozen=True)
class Statement:
    """`text` is as written, with a line end wherever the statement went on to another line."""

    place: Place
    label: str
    text: str

    def __post_init__(self) -> None:
        if len(self.text) > MAX_LENGTH:
            raise InputError(
                f"{self.place}: the statement is longer than the limit of {MAX_LENGTH:,} characters"
            )

    @property
    def code(self) -> str:
        """The text in capitals, without blanks, comments or the content of literals."""
        return self._scanned[0]

    @functools.cached_property
    def is_assignment(self) -> bool:
        """Whether this is an assignment, DO or statement function, whatever its first letters."""
        return bool(outside_brackets(self.code, "="))

    def span(self, start: int, end: int) -> slice:
        """Return where in the text ``code[start:end]`` stands."""
        spans = self._scanned[1]
        return slice(spans[start][0], spans[end - 1][1])

    def excerpt(self, start: int, end: int) -> str:
        """Return the text of ``code[start:end]``."""
        return self.text[self.span(start, end)]

    def literal(self, start: int, end: int) -> str:
        """Return the characters of the string or Hollerith constant at ``code[start:end]``."""
        text = self.excerpt(start, end).replace("\n", "")
        if text[0] in "'\"":
            return text[1:-1].replace(2 * text[0], text[0])
        return re.split("[Hh]", text, maxsplit=1)[1]

    def edited(self, *edits: Edit) -> "Statement":
        """Return this statement with each ``(start, end, text)`` in place of its code."""
        pieces = []
        position = 0
        for start, end, text in sorted(edits):
            span = self.span(start, end)
            pieces += [self.text[position : span.start], text]
            position = span.stop
        if edits:
            return replace(self, text="".join(pieces) + self.text[position:])
        return self

    def split(self, separators: str) -> Iterator["Statement"]:
        """Yield the statements that share these lines."""
        start = 0
        label = self.label
        for end in [*outside_brackets(self.code, separators), len(self.code)]:
            if not label and (digits := _LABEL.match(self.code, start, end)):
                start = digits.end()
                label = digits[0]
            if start < end:
                line = self.place.line + self.text.count("\n", 0, self.span(start, end).start)
                yield Statement(Place(self.place.file, line), label, self.excerpt(start, end))
            elif label:
                yield Statement(self.place, label, "")
            start = end + 1
            label = ""

    @functools.cached_property
    def _scanned(self) -> tuple[str, list[tuple[int, int]]]:
        return _scan(self.text)


def outside_brackets(code: str, marks: str) -> list[int]:
    """Return the positions at which one of `marks` stands outside all brackets."""
    positions = []
    depth = 0
    for match in re.finditer(rf"[][(){re.escape(marks)}]", code):
        depth += (match[0] in "([") - (match[0] in ")]")
        if depth == 0 and match[0] in marks:
            positions.append(match.start())
    return positions


def list_items(code: str) -> list[str]:
    """Return the items of a list that is separated by commas."""
    return [code[start:end] for start, end in item_spans(code)]


def item_spans(code: str, start: int = 0, end: int | None = None) -> list[tuple[int, int]]:
    """Return where in `code` each item of the list ``code[start:end]`` starts and ends."""
    listed = code[start:end]
    commas = [-1, *outside_brackets(listed, ","), len(listed)] if listed else []
    return [(start + before + 1, start + after) for before, after in pairwise(commas)]


def closing_brackets(code: str) -> dict[int, int]:
    """Return, by the position of each opening bracket, that of the one that closes it."""
    closings = {}
    openings = []
    for bracket in re.finditer(r"[()]", code):
        if bracket[0] == "(":
            openings.append(bracket.start())
        elif openings:
            closings[openings.pop()] = bracket.start()
    return closings


def _scan(text: str) -> tuple[str, list[tuple[int, int]]]:
    """Return the code of `text`, and the stretch of text behind each character of the code."""
    code: list[str] = []
    spans = []
    position = depth = first = 0  # `first` is where the code's latest statement begins
    while token := _TOKEN.search(text, position):
        start, position = token.span()
        if token["comment"]:
            continue
        if token["string"]:
            code.append(LITERAL)
        elif token["hollerith"] and _hollerith_may_follow(
            "".join(code[first : first + 16]), code[-1:]
        ):
            position = _skip(text, position, count=int(token[0][:-1]))
            code.append(LITERAL)
        else:
            position = start + 1
            code.append(text[start].upper() if text[start].isascii() else "?")
            depth += (code[-1] == "(") - (code[-1] == ")")
            if code[-1] in "$;" and depth == 0:
                first = len(code)
        spans.append((start, position))
    return "".join(code), spans


def _hollerith_may_follow(opening: str, last: list[str]) -> bool:
    """Tell the 8H of ``CALL P(8HEXAMPLES)`` from those of ``REAL*8 H`` and ``DO 8 H=``."""
    if _FORMAT.match(opening):
        return True
    return bool(last) and last[0] in "(),/=*.+-" and not _TYPE_AND_STAR.fullmatch(opening)


def _skip(text: str, position: int, count: int) -> int:
    """Return the position `count` characters on; a line end is no character."""
    while count and position < len(text):
        count -= text[position] != "\n"
        position += 1
    return position
