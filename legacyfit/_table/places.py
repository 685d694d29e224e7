"""Give each wanted name its one column, or say why it has none."""

from collections.abc import Sequence

from legacyfit._checks import suggestion
from legacyfit._table.cells import (
    TableError,
    cell_at,
    shown,
)
from legacyfit._table.layout import Layout
from legacyfit._table.names import Wanted, is_option, match_names, without_unit


def place_names(layout: Layout, wanted: Wanted) -> dict[str, int]:
    """Return the column of each name that has one."""
    found = match_names(wanted, layout.headings)
    if lacking := wanted.lacking(found):
        raise _no_column(lacking, layout, wanted)
    line = _line_of_header(layout)
    places: dict[str, int] = {}
    for name, (place, *others) in found.items():
        key, label = wanted.heading(name), layout.label(place)
        if place >= max(len(layout.headings), *(len(row.cells) for row in layout.block.rows)):
            raise TableError(line, f"there is no {label}")
        if key == "t" and without_unit(cell_at(layout.headings, place)) == "T":  # a temperature?
            others += match_names(Wanted(["time"]), layout.headings).get("time", [])
        if others:
            cause = f"{shown(key)} could mean this or {layout.label(others[0])}"
            option = f"{name.split()[0]} " if is_option(name) else f"--column {name}="
            hint = f"choose one by its number, as in {option}{others[0] + 1}"
            raise TableError(line, f"{cause}; {hint}", label)
        for other in places:
            if places[other] == place and not (is_option(name) or is_option(other)):
                raise TableError(line, f"this suits both {shown(other)} and {shown(name)}", label)
        places[name] = place
    return places | _places_in_order(layout, wanted, places)


def _places_in_order(layout: Layout, wanted: Wanted, places: dict[str, int]) -> dict[str, int]:
    names = [name for name in wanted.in_order if name not in places]
    taken = {places[name] for name in places if name in wanted.text or not is_option(name)}
    free = sorted(layout.block.core - taken)
    if layout.headings and len(free) > len(names):  # not the row numbers of pandas or R
        free = [place for place in free if cell_at(layout.headings, place)]
    if names and len(free) != len(names):
        listed = ", ".join(map(layout.label, free[:8])) or "no other column"
        example = " ".join(f"--column {name}={k}" for k, name in enumerate(names, 1))
        cause = f"there are numbers in {listed}; choose {' and '.join(names)}, as in {example}"
        raise TableError(_line_of_header(layout), cause)
    return dict(zip(names, free, strict=False))


def _no_column(names: Sequence[str], layout: Layout, wanted: Wanted) -> TableError:
    line, keys = _line_of_header(layout), [wanted.heading(name) for name in names]
    if not layout.headings:
        hint = f"name its columns with --header, or choose them as in --column {names[0]}=1"
        return TableError(line, f"the table has no header; {hint}")
    headings = list(filter(None, layout.headings))
    listed = ", ".join(map(shown, headings[:20])) + ", ..." * (len(headings) > 20)
    cause = f"there is no column {' or '.join(map(shown, keys))} among {listed}"
    hint = wanted.hint + "; garbled letters need --encoding" * (not cause.isascii())
    return TableError(line, f"{cause} ({hint}){suggestion(keys[0], map(without_unit, headings))}")


def _line_of_header(layout: Layout) -> int:
    return layout.header_line or layout.block.rows[0].number
