"""How messages name a file or a sheet, and the places in it."""

from collections.abc import Sequence
from typing import NamedTuple

from legacyfit._errors import InputError, Message
from legacyfit._table.cells import counted_rows


class CellError(InputError):
    """A cell that cannot be read as the others in its column are, which may be kept as text."""

    column: int


class Place(NamedTuple):
    name: str
    is_sheet: bool = False

    @property
    def noun(self) -> str:
        if self.is_sheet:
            return "row"
        return "line"

    def line(self, number: int) -> str:
        return f"{self.noun} {number}"

    def span(self, first: int, last: int) -> str:
        if first == last:
            return self.line(first)
        return f"{self.noun}s {first} to {last}"

    def listed(self, lines: Sequence[int]) -> str:
        return counted_rows(lines, self.noun)[1]

    def says(self, text: str) -> str:
        """Return a message about the table that names no option."""
        return f"{self.name}: {text}"

    def message(self, *parts: object) -> Message:
        return Message(f"{self.name}: ", *parts)

    def error(self, line: int, *cause: object, column: str = "") -> InputError:
        where = ", ".join(filter(None, [self.name, self.line(line), column]))
        return InputError(f"{where}: ", *cause)
