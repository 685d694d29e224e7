"""Read the wanted columns of a file or of a workbook's sheet."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._errors import InputError
from legacyfit._files import StrPath
from legacyfit._table.body import Body
from legacyfit._table.cells import CellError, Dialect, TableError, cell_at, shown, trimmed
from legacyfit._table.labels import read_condition
from legacyfit._table.layout import Layout
from legacyfit._table.names import Wanted, without_unit
from legacyfit._table.search import find_layout
from legacyfit._table.source import Source, name_of_file, read_bytes
from legacyfit._table.times import Origin
from legacyfit._table.workbook import Workbook, is_workbook


class Place(NamedTuple):
    """A file or a sheet, as messages name it."""

    name: str
    is_sheet: bool = False

    def says(self, text: str) -> str:
        """Return a message about the table. A sheet has rows where a file has lines."""
        joint = ", " if re.match(r"line [0-9]+[,:]", text) else ": "
        if self.is_sheet:
            text = re.sub(r"(?<!-)\bline(?=s? [0-9])", "row", text)
        return f"{self.name}{joint}{text}"


class Table(NamedTuple):
    """The columns that were found, with NaN or "" for an empty cell, and the line of each row."""

    place: Place
    columns: Mapping[str, NDArray[Any]]
    lines: NDArray[np.uint32]
    layout: Layout
    origin: Origin | None  # of a column of dates or clock times
    notices: list[str]

    @property
    def headings(self) -> list[str]:
        """Those of all columns, whether read or not."""
        return [heading for heading in self.layout.headings if heading]

    @property
    def unread(self) -> list[str]:
        """The headings of the columns that were not read."""
        read = set(self.layout.places.values())
        return [one for at, one in enumerate(self.layout.headings) if one and at not in read]

    def heading(self, name: str) -> str:
        """Return the heading of a column that was read; "" if it has none."""
        return cell_at(self.layout.headings, self.layout.places[name])

    def title(self, name: str) -> str:
        """Return what an axis calls a column: its heading or else its name, with any unit."""
        title = self.layout.title(self.layout.places[name]) or name
        if self.is_time(name):
            return f"{without_unit(title)} (s)"
        return title

    def is_time(self, name: str) -> bool:
        """Whether a column holds dates or clock times, which are read as seconds."""
        is_text = self.columns[name].dtype == object
        return not is_text and self.layout.first_moment(self.layout.places[name]) is not None

    def error(self, name: str, row: int, cause: str) -> InputError:
        """Return the error for a fault in one cell."""
        error = TableError(int(self.lines[row]), cause, self.layout.label(self.layout.places[name]))
        return InputError(self.place.says(str(error)))


def read_columns(
    path: StrPath, wanted: Wanted, dialect: Dialect, origin: Origin | None = None
) -> Table:
    """Read the `wanted` columns; the others may hold anything. Times count from any `origin`."""
    conditions = {f"--where {text}": read_condition(text) for text in dialect.where}
    wanted = wanted._replace(
        required=[*wanted.required, *conditions],
        headings={**wanted.headings, **{key: one.column for key, one in conditions.items()}},
        text=[*wanted.text, *(key for key, one in conditions.items() if not one.compares)],
    )
    place, source, layout, notices = _open(path, wanted, dialect)
    if wanted.all_columns:
        _add_all_columns(layout, notices)
    text = [*wanted.text, *(_names_of_text(layout) if wanted.may_be_text else ())]
    with _naming(place):
        while True:
            body, found = Body(layout, text, conditions, dialect, origin), list(notices)
            try:
                body.read(source, found)
                if not wanted.all_columns:
                    del source  # its memory is needed for the last steps
                columns, lines = body.finish(found)
            except CellError as error:
                # The user may not need this column, and it must not keep the others from them.
                numeric = [name for name in layout.places if name not in text]
                if not wanted.all_columns or len(numeric) < 2:
                    raise
                text += [
                    name for name in numeric if layout.label(layout.places[name]) == error.column
                ]
                notices.append(f"{error}; the column is kept as text")
            else:
                return Table(place, columns, lines, layout, body.origin, [*map(place.says, found)])


@contextmanager
def _naming(place: Place) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(place.says(str(error))) from None


def _open(
    path: StrPath, wanted: Wanted, dialect: Dialect
) -> tuple[Place, Source, Layout, list[str]]:
    data, place = read_bytes(path), Place(name_of_file(path))
    with _naming(place):
        if not is_workbook(data):
            if dialect.sheet:
                raise InputError("this is not a workbook, so it has no --sheet")
            source = Source(data, dialect)
            return place, source, *find_layout(source, wanted, dialect)
        book = Workbook(data)
        texts = ((sheet, book.text(sheet)) for sheet in book.sheets(dialect.sheet))
        filled = {sheet: text for sheet, text in texts if text.strip()}
        if not filled:
            raise InputError("the sheet is empty")
    return _choose_sheet(place, filled, wanted, dialect)


def _choose_sheet(
    file: Place, sheets: dict[str, bytes], wanted: Wanted, dialect: Dialect
) -> tuple[Place, Source, Layout, list[str]]:
    """Take the first sheet that has the wanted table."""
    dialect, errors = dialect._replace(encoding="utf-8", delimiter="\t"), []
    for sheet, text in sheets.items():
        place, source = Place(f"{file.name}, sheet {shown(sheet)}", True), Source(text, dialect)
        try:
            layout, notices = find_layout(source, wanted, dialect)
        except InputError as error:
            errors.append(place.says(str(error)))
            continue
        if others := [shown(other) for other in sheets if other != sheet]:
            notices.insert(0, f"only this sheet is read; --sheet chooses {' or '.join(others[:8])}")
        return place, source, layout, notices
    raise InputError(min(errors, key=lambda message: "no rows of numbers" in message))


def _add_all_columns(layout: Layout, notices: list[str]) -> None:
    counts, rows = Counter(layout.headings), layout.sample
    for place in range(max(len(trimmed(layout.headings)), layout.block.width)):
        name = heading = cell_at(layout.headings, place)
        if not any(place < len(row.cells) for row in rows):
            continue
        if not heading and not any(cell_at(row.cells, place) for row in rows):
            continue
        if not heading or counts[heading] > 1:
            name = f"column{place + 1}"
            notices += [
                f"{layout.label(place)} is named {name}, as its heading comes twice"
            ] * bool(heading)
        layout.places[name] = place


def _names_of_text(layout: Layout) -> list[str]:
    places = {place for row in layout.sample for place in row.texts} - layout.block.core
    return [name for name, place in layout.places.items() if place in places]
