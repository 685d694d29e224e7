"""Match the names in a model to the headings of a table."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

# "time (s)", "time [s]", "time / s", "time, s" and "time in s"
_UNIT = re.compile(r"\s*(?:[(\[{].*[)\]}]|(?:/|,|\sin\s).+)$")
_BY_NUMBER = re.compile(r"(?:#|column)?([1-9][0-9]{0,5})")


class Wanted(NamedTuple):
    """The names of the columns to read."""

    required: Sequence[str] = ()
    any_of: Sequence[str] = ()  # one of these must be there
    optional: Sequence[str] = ()
    in_order: Sequence[str] = ()  # without a heading, these take the other columns of numbers
    headings: Mapping[str, str] = {}  # a name's heading, where it is another
    synonyms: Mapping[str, Sequence[str]] = {}  # headings to try if that is not there
    hint: str = "--column names another heading"  # for the message about a missing column
    text: Sequence[str] = ()  # those of the names whose columns hold labels
    may_be_text: bool = False  # any column that mostly holds text is read as labels
    all_columns: bool = False
    group: str = ""  # the name whose labels tell series apart, each with its own clock

    def heading(self, name: str) -> str:
        return self.headings.get(name, name)

    @property
    def names(self) -> list[str]:
        return [*self.required, *self.any_of, *self.optional, *self.in_order]

    def lacking(self, found: Collection[str]) -> Sequence[str]:
        """Return the first required name that is not `found`, or all of which one should be."""
        lacking = [name for name in self.required if name not in found]
        return lacking[:1] or (() if any(name in found for name in self.any_of) else self.any_of)


def match_names(wanted: Wanted, headings: Sequence[str]) -> dict[str, list[int]]:
    """Return the places of the columns that suit each name best, for the names that have any.

    A closer match for one name goes before a looser one for another, so T and t can be told apart.
    """
    keys = {name: wanted.heading(name) for name in wanted.names}
    places = {
        name: [int(number[1]) - 1]
        for name, key in keys.items()
        if (number := _BY_NUMBER.fullmatch(key)) and key not in headings
    }
    _match(keys, headings, places)
    for name in keys.keys() & wanted.synonyms.keys():
        for synonym in wanted.synonyms[name]:
            _match({name: synonym}, headings, places)
    return places


def _match(keys: dict[str, str], headings: Sequence[str], places: dict[str, list[int]]) -> None:
    for of_name, of_heading in _SPELLINGS:
        if keys.keys() <= places.keys():
            return
        taken = {place for name in places if not is_option(name) for place in places[name]}
        columns: dict[str, list[int]] = {}
        for place, heading in enumerate(headings):
            if spelled := of_heading(heading):
                columns.setdefault(spelled, []).append(place)
        for name, key in keys.items():
            suited = columns.get(of_name(key), [])
            free = [place for place in suited if place not in taken or is_option(name)]
            if free and name not in places:
                places[name] = free


def is_option(name: str) -> bool:
    """An option, such as --group, may read a column that the model also reads."""
    return name.startswith("--")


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
