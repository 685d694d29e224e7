"""Match the names in a model to the headings of a table."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from legacyfit._errors import Message, Option

# "time (s)", "time [s]", "time / s", "time, s" and "time in s"
_UNIT = re.compile(r"\s*(?:[(\[{].*[)\]}]|(?:/|,|\sin\s).+)$")
_BY_NUMBER = re.compile(r"(?:#|column)?([1-9][0-9]{0,5})")
_SPANNED = "`column "  # no name in a formula has a backtick


def column_option(columns: Mapping[str, object] | None = None) -> Option:
    return Option("columns", columns, "--column")


class Wanted(NamedTuple):
    """The names of the columns to read."""

    required: Sequence[str] = ()
    any_of: Sequence[str] = ()  # one of these must be there
    optional: Sequence[str] = ()
    in_order: Sequence[str] = ()  # without a heading, these take the other columns of numbers
    headings: Mapping[str, str] = {}  # a name's heading, or its column's number: 3 or #3
    synonyms: Mapping[str, Sequence[str]] = {}  # headings to try if that is not there
    hint: str | Message = Message(column_option(), " names another heading")  # if one is not there
    hints: Mapping[str, str] = {}  # in place of that, for some names
    spans: Sequence[tuple[str, str]] = ()  # the columns from one name's to another's are read too
    text: Collection[str] = ()  # those of the names whose columns hold labels
    may_be_infinite: Collection[str] = ()  # such as the time of a steady state
    may_be_text: bool = False  # any column that mostly holds text is read as labels
    all_columns: bool = False
    group: str = ""  # the name whose labels tell series apart, each with its own clock
    digits_may_be_numbers: bool = True  # if not, a heading such as 3 goes before the third column

    def heading(self, name: str) -> str:
        return self.headings.get(name, name)

    def number(self, name: str) -> int | None:
        """Return the place of a name's column, if it may be chosen by its number."""
        number = _BY_NUMBER.fullmatch(self.heading(name))
        if number is None:
            return None
        return int(number[1]) - 1

    @property
    def names(self) -> list[str]:
        return [*self.required, *self.any_of, *self.optional, *self.in_order]

    def lacking(self, found: Collection[str]) -> Sequence[str]:
        """Return the first required name that is not `found`, or all of which one should be."""
        for name in self.required:
            if name not in found:
                return [name]
        if any(name in found for name in self.any_of):
            return []
        return self.any_of

    @property
    def needs_header(self) -> bool:
        return bool(self.lacking(match_names(self, [])))


def has_names(wanted: Wanted, headings: Sequence[str]) -> bool:
    """Whether `headings` have all that is wanted. A column's number says nothing of them."""
    found = match_names(wanted, headings)
    is_any_named = any(wanted.number(name) is None for name in found)
    return is_any_named and not wanted.lacking(found)


def match_names(wanted: Wanted, headings: Sequence[str]) -> dict[str, list[int]]:
    """Return the places of the columns that suit each name best, for the names that have any.

    A closer match for one name goes before a looser one for another, so T and t can be told apart.
    """
    keys = {name: wanted.heading(name) for name in wanted.names}
    places = {}
    for name, key in keys.items():
        number = wanted.number(name)
        if number is not None and (key not in headings or key.startswith("#")):
            places[name] = [number]
    _match(keys, headings, places)
    for name in keys.keys() & wanted.synonyms.keys():
        for synonym in wanted.synonyms[name]:
            _match({name: synonym}, headings, places, shares_columns=False)
    return places


def _match(
    keys: dict[str, str],
    headings: Sequence[str],
    places: dict[str, list[int]],
    shares_columns: bool = True,
) -> None:
    for of_name, of_heading in _SPELLINGS:
        if keys.keys() <= places.keys():
            return
        is_exact = shares_columns and of_heading is str
        taken = {place for name in places if not is_option(name) for place in places[name]}
        columns: dict[str, list[int]] = {}
        for place, heading in enumerate(headings):
            if spelled := of_heading(heading):
                columns.setdefault(spelled, []).append(place)
        for name, key in keys.items():
            suited = columns.get(of_name(key), [])
            if not (is_exact or is_option(name)):
                suited = [place for place in suited if place not in taken]
            if suited and name not in places:
                places[name] = suited


def is_option(name: str) -> bool:
    """An option, such as --group, may read a column that the model also reads."""
    return name.startswith("--")


def spanned_name(place: int) -> str:
    """Return the name of a column in one of the `Wanted.spans`."""
    return f"{_SPANNED}{place + 1}"


def is_spanned(name: str) -> bool:
    return name.startswith(_SPANNED)


def without_unit(heading: str) -> str:
    return _UNIT.sub("", heading)


def _unspaced(text: str) -> str:
    return re.sub(r"[\s_\u200b-]", "", unicodedata.normalize("NFKC", text))


def _folded(text: str) -> str:
    return _unspaced(text).casefold()


def _letters(text: str) -> str:
    return re.sub(r"\W", "", _folded(text))


_SPELLINGS: tuple[tuple[Callable[[str], str], Callable[[str], str]], ...] = (
    (str, str),
    (_unspaced, _unspaced),
    (_unspaced, lambda heading: _unspaced(without_unit(heading))),
    (_folded, _folded),
    (_folded, lambda heading: _folded(without_unit(heading))),
    (_folded, _letters),  # R's reaction.rate
    (_folded, lambda heading: _letters(without_unit(heading))),
)
