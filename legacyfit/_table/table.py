"""Read the wanted columns of a file or of a workbook's sheet."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._errors import InputError, Message
from legacyfit._files import StrPath
from legacyfit._table.body import Body
from legacyfit._table.cells import Dialect, cell_at
from legacyfit._table.columns import place_all_columns
from legacyfit._table.labels import Condition, read_condition
from legacyfit._table.layout import Layout
from legacyfit._table.names import Wanted, without_unit
from legacyfit._table.opening import open_table
from legacyfit._table.place import CellError, Place
from legacyfit._table.times import Origin


class Table(NamedTuple):
    """The columns that were found, with NaN or "" for an empty cell, and the line of each row."""

    columns: Mapping[str, NDArray[Any]]
    lines: NDArray[np.uint32]
    layout: Layout
    origin: Origin | None  # of a column of dates or clock times
    messages: list[Message]

    @property
    def place(self) -> Place:
        return self.layout.place

    @property
    def notices(self) -> list[str]:
        """The messages, as the commands print them."""
        return [message.for_command() for message in self.messages]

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

    def error(self, name: str, row: int, *cause: object) -> InputError:
        """Return the error for a fault in one cell."""
        return self.layout.error(self.lines[row], self.layout.places[name], *cause)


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
    source, layout, notices = open_table(path, wanted, dialect)
    if wanted.all_columns:
        layout.places.update(place_all_columns(layout, notices))
    if wanted.may_be_text:
        labels = [name for name, place in layout.places.items() if place in layout.block.labels]
        wanted = wanted._replace(text={*wanted.text, *labels} - _compared(conditions))
    while True:
        body = Body(layout, wanted, conditions, dialect)
        messages = list(notices)
        try:
            body.read(source, messages)
            if not wanted.all_columns:
                del source  # its memory is needed for the last steps
            columns, lines = body.finish(origin, messages)
        except CellError as error:
            # The user may not need this column, and it must not keep the others from them.
            numeric = layout.places.keys() - set(wanted.text)
            faulty = {name for name in numeric if layout.places[name] == error.column}
            if not wanted.all_columns or faulty in (set(), numeric) or faulty & conditions.keys():
                raise InputError(error) from None
            wanted = wanted._replace(text={*wanted.text, *faulty})
            notices.append(Message(error, "; the column is kept as text"))
        else:
            return Table(columns, lines, layout, body.origin, messages)


def _compared(conditions: Mapping[str, Condition]) -> set[str]:
    return {name for name, condition in conditions.items() if condition.compares}
