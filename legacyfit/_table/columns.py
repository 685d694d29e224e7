"""Give each wanted name its one column, or say why it has none."""

from collections import Counter
from collections.abc import Mapping, Sequence

from legacyfit._checks import suggestion
from legacyfit._errors import InputError, Message, Option
from legacyfit._table.cells import cell_at, shown, trimmed
from legacyfit._table.layout import Layout
from legacyfit._table.names import (
    Wanted,
    column_option,
    is_option,
    match_names,
    spanned_name,
    without_unit,
)

_COLUMNS_LISTED = 8
_HEADINGS_LISTED = 20


class NoColumn(InputError):
    """A table lacks a wanted column, which another sheet may have."""


def place_names(layout: Layout, wanted: Wanted) -> dict[str, int]:
    """Return the column of each name that has one."""
    found = match_names(wanted, layout.headings)
    if lacking := wanted.lacking(found):
        raise NoColumn(_no_column(lacking, layout, wanted))
    places: dict[str, int] = {}
    for name, suited in found.items():
        place = suited[0]
        if place >= _count_columns(layout):
            cause = f"there is no {layout.label(place)}"
            raise NoColumn(layout.place.error(_line_of_header(layout), cause))
        if rivals := [*suited[1:], *_rivals(name, place, layout, wanted)]:
            cause = f"{shown(wanted.heading(name))} could mean this or {layout.label(rivals[0])}"
            hint = Message("choose one by its number, as in ", _choice({name: rivals[0]}, layout))
            raise layout.error(_line_of_header(layout), place, f"{cause}; ", hint)
        for other in places:
            if places[other] == place and not _may_share(name, other, wanted):
                cause = f"this suits both {shown(other)} and {shown(name)}"
                raise layout.error(_line_of_header(layout), place, cause)
        places[name] = place
    places |= _places_in_spans(layout, wanted, places)
    return places | _places_in_order(layout, wanted, places)


def place_all_columns(layout: Layout, notices: list[Message]) -> dict[str, int]:
    """Name each column by its heading, or by its number if it has none of its own."""
    counts = Counter(layout.headings)
    longest = max(len(row.cells) for row in layout.sample)
    places = {}
    for place in range(min(longest, max(len(trimmed(layout.headings)), layout.block.width))):
        heading = cell_at(layout.headings, place)
        by_number = f"column{place + 1}"
        if heading and counts[heading] == 1:
            places[heading] = place
        elif heading:
            places[by_number] = place
            notices.append(layout.notice(place, f" is named {by_number}: its heading comes twice"))
        elif any(cell_at(row.cells, place) for row in layout.sample):
            places[by_number] = place
    return places


def _count_columns(layout: Layout) -> int:
    return max(len(layout.headings), *(len(row.cells) for row in layout.block.rows))


def _rivals(name: str, place: int, layout: Layout, wanted: Wanted) -> list[int]:
    """Return the other columns that the user may mean by a name."""
    key = wanted.heading(name)
    number = wanted.number(name)
    if number == place:
        return []
    if number is not None:  # a heading is spelled like the number of another column
        is_in_doubt = wanted.digits_may_be_numbers and name in wanted.headings
        if is_in_doubt and number < _count_columns(layout):
            return [number]
        return []
    if key == "t" and without_unit(layout.headings[place]) == "T":  # a temperature?
        return match_names(Wanted(["time"]), layout.headings).get("time", [])
    neighbour = place + 1
    is_replicate = neighbour in layout.block.dense and not cell_at(layout.headings, neighbour)
    if is_replicate and place in layout.block.numeric and not layout.first_moment(neighbour):
        return [neighbour]
    return []


def _may_share(name: str, other: str, wanted: Wanted) -> bool:
    """The user may send a name to the column of another, as x to that of its own weights."""
    if is_option(name) or is_option(other):
        return True
    return (name in wanted.headings) != (other in wanted.headings)


def _choice(places: Mapping[str, int], layout: Layout) -> Option:
    """Return the option that chooses these columns by their numbers."""
    numbers: dict[str, object] = {name: place + 1 for name, place in places.items()}
    if any(map(str.isdigit, layout.headings)):
        numbers = {name: f"#{number}" for name, number in numbers.items()}
    name = next(iter(numbers))
    if is_option(name):
        return Option(name.split()[0].removeprefix("--"), numbers[name])
    return column_option(numbers)


def _places_in_spans(layout: Layout, wanted: Wanted, places: dict[str, int]) -> dict[str, int]:
    spanned: set[int] = set()
    for ends in wanted.spans:
        first, last = sorted(places[name] for name in ends)
        spanned.update(range(first, last + 1))
    for name, place in places.items():
        if place in spanned and (name in wanted.text or not is_option(name)):
            cause = f"this is read as {shown(name)}, and cannot also be a data set"
            raise layout.error(_line_of_header(layout), place, cause)
    return {spanned_name(place): place for place in sorted(spanned)}


def _places_in_order(layout: Layout, wanted: Wanted, places: dict[str, int]) -> dict[str, int]:
    names = [name for name in wanted.in_order if name not in places]
    if not names:
        return {}
    taken = {places[name] for name in places if name in wanted.text or not is_option(name)}
    free = sorted(layout.block.numeric - taken)
    labels = {places[name] for name in places if name in wanted.text}
    others = {place for place, heading in enumerate(layout.headings) if heading} - labels
    has_no_more = len(others) == len(wanted.in_order) and others <= layout.block.numeric
    if has_no_more and len(free) < len(names) == len(others):  # one also gives the errors
        free = sorted(others)
    if layout.headings and len(free) > len(names):
        free = [place for place in free if _is_measured(place, layout)]
    if len(free) != len(names):
        listed = ", ".join(map(layout.label, free[:_COLUMNS_LISTED])) or "no other column"
        if len(free) > _COLUMNS_LISTED:
            listed += ", ..."
        example = dict(zip(names, [*free, *range(len(names))], strict=False))
        if len(free) > len(names) and names[-1] in wanted.hints:
            listed += f" ({wanted.hints[names[-1]]})"
        cause = f"there are numbers in {listed}; choose {' and '.join(names)}, as in "
        error = layout.place.error(_line_of_header(layout), cause, _choice(example, layout))
        raise NoColumn(error) if len(free) < len(names) else error
    return dict(zip(names, free, strict=True))


def _is_measured(place: int, layout: Layout) -> bool:
    """Without a heading, a column may hold row numbers, or a few sums beside the table."""
    return bool(cell_at(layout.headings, place)) or (place > 0 and place in layout.block.dense)


def _no_column(names: Sequence[str], layout: Layout, wanted: Wanted) -> InputError:
    line = _line_of_header(layout)
    if not layout.headings:
        cause = "the table has no header; name its columns with "
        choice = _choice({names[0]: 0}, layout)
        return layout.place.error(line, cause, Option("header"), ", or choose them as in ", choice)
    keys = [wanted.heading(name) for name in names]
    headings = list(filter(None, layout.headings))
    listed = ", ".join(map(shown, headings[:_HEADINGS_LISTED]))
    if len(headings) > _HEADINGS_LISTED:
        listed += ", ..."
    cause = f"there is no column {' or '.join(map(shown, keys))} among {listed}"
    hint = Message(wanted.hints.get(names[0], wanted.hint))
    if not cause.isascii():
        hint = Message(hint, "; garbled letters need ", Option("encoding"))
    nearest = suggestion(keys[0], map(without_unit, headings))
    return layout.place.error(line, f"{cause} (", hint, f"){nearest}")


def _line_of_header(layout: Layout) -> int:
    return layout.header_line or layout.first_line
