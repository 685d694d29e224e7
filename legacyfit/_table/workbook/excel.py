"""What .xlsx and .xlsb share: a zip file of parts that refer to each other (ECMA-376, part 2).

No library suits. calamine tells no number formats, and ends the process on a far cell or a long
text in many cells; a pass that looks for those has read the sheet. openpyxl takes four times as
long, reads neither .xlsb nor Strict Open XML, and tells no merged cells unless it holds them all.
"""

import abc
import posixpath
import zipfile
from collections.abc import Iterator
from typing import IO, NamedTuple

from legacyfit._table.workbook import formats
from legacyfit._table.workbook.archive import elements
from legacyfit._table.workbook.book import Book, Cell, Merge


class Tab(NamedTuple):
    name: str
    link: str  # the identifier of the relationship that leads to its part
    is_visible: bool


class Contents(NamedTuple):
    tabs: list[Tab]
    counts_from_1904: bool


class _Link(NamedTuple):
    kind: str  # such as "worksheet" or "styles"
    part: str


class Excel(Book):
    def __init__(self, archive: zipfile.ZipFile, main_part: str) -> None:
        self._archive = archive
        self._members = {_normal(name): name for name in archive.namelist()}
        main_part = _normal(main_part)
        links = self._links(main_part)
        tabs, self._counts_from_1904 = self._read_contents(self._open(main_part))
        self._parts = {}
        for tab in tabs:
            if tab.link in links and links[tab.link].kind == "worksheet":
                self._parts[tab.name] = links[tab.link].part
        self.names = [tab.name for tab in tabs]
        self.visible = [tab.name for tab in tabs if tab.is_visible]
        self._merged: dict[str, list[Merge]] = {}

        # Simple writers rely on the usual names of these parts.
        shared = {
            kind: main_part.replace("workbook.", f"{kind}.") for kind in ("styles", "sharedstrings")
        }
        shared.update(links.values())
        self._meanings: dict[int, formats.Meaning] = {}  # of the styles that are no plain numbers
        self._texts: list[str] = []
        if shared["styles"] in self._members:
            for style, meaning in enumerate(self._read_styles(self._open(shared["styles"]))):
                if meaning is not formats.Meaning.NUMBER:
                    self._meanings[style] = meaning
        if shared["sharedstrings"] in self._members:
            self._texts = self._read_texts(self._open(shared["sharedstrings"]))

    @abc.abstractmethod
    def _read_contents(self, stream: IO[bytes]) -> Contents: ...

    @abc.abstractmethod
    def _read_styles(self, stream: IO[bytes]) -> list[formats.Meaning]: ...

    @abc.abstractmethod
    def _read_texts(self, stream: IO[bytes]) -> list[str]: ...

    @abc.abstractmethod
    def _read_sheet(
        self, stream: IO[bytes], merges: list[Merge]
    ) -> Iterator[tuple[int, list[Cell]]]:
        """Yield the rows, and add to `merges`."""

    def _rows(self, name: str) -> Iterator[tuple[int, list[Cell]]]:
        self._merged[name] = []
        if name not in self._parts:  # a chart or macros
            return iter(())
        return self._read_sheet(self._open(self._parts[name]), self._merged[name])

    def _merges(self, name: str) -> list[Merge]:
        return self._merged[name]

    def _number(self, value: float, style: int) -> Cell:
        if style not in self._meanings:
            return value
        return formats.excel_cell(value, self._meanings[style], self._counts_from_1904)

    def _open(self, part: str) -> IO[bytes]:
        return self._archive.open(self._members.get(part, part))

    def _links(self, part: str) -> dict[str, _Link]:
        folder, name = posixpath.split(part)
        stream = self._open(posixpath.join(folder, "_rels", f"{name}.rels"))
        links = {}
        for _, link in elements(stream, "Relationship"):
            kind = posixpath.basename(link.get("Type", "")).lower()
            target = posixpath.join(folder, link.get("Target", ""))
            links[link.get("Id", "")] = _Link(kind, _normal(target))
        return links


def put(cells: list[Cell], column: int, content: Cell) -> None:
    """Set a cell of a row. One that is only formatted must not lengthen it."""
    if column < len(cells):
        cells[column] = content
    elif content != "":
        if column > len(cells):
            cells += [""] * (column - len(cells))
        cells.append(content)


def _normal(part: str) -> str:
    """The names of parts have no case, and some writers use the backslash of Windows."""
    return posixpath.normpath(part.replace("\\", "/")).lstrip("/").lower()
