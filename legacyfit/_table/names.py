"""Match the names in a model to the headings of a table."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple


class Wanted(NamedTuple):
    """The names of the columns to read. `headings` gives a name's heading where it is another."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    headings: Mapping[str, str] = {}
    hint: str = "--column names another heading"  # for the message about a missing column

    def heading(self, name: str) -> str:
        return self.headings.get(name, name)


def match_names(wanted: Wanted, headings: Sequence[str]) -> dict[str, list[int]]:
    """Return the places of the columns that suit each name best, for the names that have any.

    A closer match for one name goes before a looser one for another, so T and t can be told apart.
    """
    places: dict[str, list[int]] = {}
    for spelling in _SPELLINGS:
        taken = {place for found in places.values() for place in found}
        columns: dict[str, list[int]] = {}
        for place, heading in enumerate(headings):
            if place not in taken and (spelled := spelling(heading)):
                columns.setdefault(spelled, []).append(place)
        for name in (*wanted.required, *wanted.optional):
            key = wanted.heading(name)
            key = _folded(key) if spelling is _without_unit else spelling(key)
            if name not in places and key in columns:
                places[name] = columns[key]
    return places


def _unspaced(text: str) -> str:
    return re.sub(r"[\s_\u200b\ufeff-]", "", unicodedata.normalize("NFKC", text))


def _folded(text: str) -> str:
    return _unspaced(text).casefold()


def _without_unit(text: str) -> str:
    return _folded(re.split(r"[(\[]", text)[0]) if text.endswith((")", "]")) else ""


_SPELLINGS: tuple[Callable[[str], str], ...] = (str, _unspaced, _folded, _without_unit)
