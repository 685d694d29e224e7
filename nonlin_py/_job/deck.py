"""The card deck of the user's guide: title, limits, starting values, FORMAT and data."""

import contextlib
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from legacyfit._errors import InputError
from legacyfit._files import StrPath, read_text
from legacyfit._fortran.jcl import data_sets
from nonlin_py._job.data_format import Field, Layout, layout_of
from nonlin_py._job.fields import columns_of, read_real
from nonlin_py._original.estimation import require_determined
from nonlin_py._original.record import Problem

MAX_BYTES = 10_000_000
MAX_COLUMNS = 2000

_TITLE_COLUMNS = 80
_UNIT_5 = re.compile(r"(\w+\.)?(SYSIN|FT05F001)")
_STARTING_FORMAT = "(8F10.0)"


class _Limit(NamedTuple):
    meaning: str
    field: Field
    least: int
    most: int


_LIMITS = (
    _Limit("the number of observations", Field(0, 0, 3), 1, 999),
    _Limit("the number of parameters", Field(0, 4, 2), 1, 99),
    _Limit("the number of variables", Field(0, 7, 2), 1, 99),
    _Limit("the method", Field(0, 10, 1), 1, 3),
    _Limit("the number of iterations", Field(0, 12, 2), 0, 99),
    _Limit("the number of constraints", Field(0, 15, 2), 0, 99),
)


class Deck(NamedTuple):
    """The problem and its cards. Those after its data begin with card `first_unread`."""

    problem: Problem
    cards: list[str]
    unread: list[str]
    first_unread: int
    limits_card: int
    has_source: bool  # the file is a whole job, with the Fortran too


def read_deck(path: StrPath, notify: Callable[[str], None]) -> Deck:
    """Read a deck. `notify` is told of a card that may not mean what its author thinks."""
    cards = _Cards(path, notify)
    everything = cards.lines[cards.taken :]
    title = cards.take(1, "the title")[0][:_TITLE_COLUMNS]
    nobs, nparm, nvar, method, niter, nconst = _read_limits(cards)
    limits_card = cards.taken
    with cards.blame(limits_card):
        require_determined(nobs, nparm, nconst)
    start = cards.read(layout_of(_STARTING_FORMAT, nparm), "the starting values")
    (format_card,) = cards.take(1, "the FORMAT")
    with cards.blame(cards.taken):
        layout = layout_of(format_card, 1 + nvar)
    rows = [cards.read(layout, f"observation {i + 1} of {nobs}") for i in range(nobs)]
    y, x = np.array([row[0] for row in rows]), np.array([row[1:] for row in rows])
    problem = Problem(title, method, niter, nconst, np.array(start), y, x)
    unread = cards.lines[cards.taken :]
    return Deck(problem, everything, unread, cards.taken + 1, limits_card, cards.has_source)


class _Cards:
    """The card reader. Cards count from 1."""

    def __init__(self, path: StrPath, notify: Callable[[str], None]) -> None:
        self._path, self._notify = path, notify
        self._noticed: set[str] = set()
        text = read_text(path, max_bytes=MAX_BYTES).replace("\xa0", " ").rstrip()
        self.lines = [line.rstrip() for line in text.split("\n")] if text else []
        self.taken, self.has_source = 0, False
        if any(line.startswith(("//", "/*")) for line in self.lines):
            self._keep_unit_5()

    def _keep_unit_5(self) -> None:
        """Pass over the job control cards, and the Fortran between them."""
        everything = data_sets(self.lines)
        self.has_source = any(each.is_source for each in everything)
        data = [each for each in everything if not each.is_source]
        for number, each in enumerate(data):
            if each.name and (number or not _UNIT_5.fullmatch(each.name)):
                raise InputError(
                    f"{self._place(each.cards.start + 1)}: the cards of {each.name} cannot be "
                    "read; a job may have one set of data, as SYSIN or FT05F001"
                )
        if not data:
            raise InputError(f"{self._path}: there are no data between the job control cards")
        if len(data) > 1:
            self._notify(f"{self._place(data[1].cards.start + 1)}: the deck has ended before this")
        self.taken = data[0].cards.start
        del self.lines[data[0].cards.stop :]

    def take(self, count: int, what: str) -> list[str]:
        """Return the next cards, which hold `what`."""
        first, self.taken = self.taken, self.taken + count
        if self.taken > len(self.lines):
            missing = len(self.lines) + 1
            raise InputError(f"{self._place(missing)}: the deck ends too soon, before {what}")
        for number in range(first + 1, self.taken + 1):
            if len(self.lines[number - 1]) > MAX_COLUMNS:
                limit = f"the limit of {MAX_COLUMNS} columns"
                raise InputError(f"{self._place(number)}: the card is longer than {limit}")
        return self.lines[first : self.taken]

    def read(self, layout: Layout, what: str) -> list[float]:
        """Obey one READ."""
        first = self.taken + 1
        if not any(self.take(layout.cards, what)):
            self._notice("blank card", self._place(first), f"a blank card gives zeros for {what}")
        return [self.value(first + field.card, field, what) for field in layout.fields]

    def value(self, number: int, field: Field, what: str) -> float:
        """Read one field of card `number`."""
        card = self.lines[number - 1]
        text = columns_of(card, field)
        with self.blame(number, field, what):
            if "\t" in card[: field.start + field.width]:
                raise InputError("a tab leaves the columns in doubt; use blanks")
            value, blanks_matter = read_real(text, field)
        if blanks_matter:
            reading = f"blanks count as zeros, as in FORTRAN IV, so {text!r} is {value:.15g}"
            self._notice("blanks", self._place(number, field), reading)
        return value

    @contextlib.contextmanager
    def blame(self, number: int, field: Field | None = None, what: str = "") -> Iterator[None]:
        """Put the place before the message of an error."""
        try:
            yield
        except InputError as error:
            place = self._place(number, field) + (f" ({what})" if what else "")
            raise InputError(f"{place}: {error}") from None

    def _place(self, number: int, field: Field | None = None) -> str:
        place = f"{self._path}, card {number}"
        if field is None:
            return place
        first, last = field.start + 1, field.start + field.width
        return f"{place}, column {first}" if first == last else f"{place}, columns {first}-{last}"

    def _notice(self, kind: str, place: str, message: str) -> None:
        if kind not in self._noticed:
            self._noticed.add(kind)
            self._notify(f"{place}: {message}")


def _read_limits(cards: _Cards) -> list[int]:
    (card,) = cards.take(1, "the limits")
    counts = []
    for meaning, field, least, most in _LIMITS:
        text = columns_of(card, field)
        with cards.blame(cards.taken, field, meaning):
            if not re.fullmatch(r"\s*\+?[0-9\s]*", text):
                raise InputError(f"{text.strip()!r} is not a count")
            if card[field.start + field.width :][:1].isdigit():
                raise InputError("the number runs on into the next column")
        counts.append(int(cards.value(cards.taken, field, meaning)))
        with cards.blame(cards.taken, field, meaning):
            if not least <= counts[-1] <= most:
                raise InputError(f"it must be from {least} to {most}, not {counts[-1]}")
    return counts
