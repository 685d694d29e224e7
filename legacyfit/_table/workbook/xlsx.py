"""Excel's .xlsx, Transitional or Strict (ECMA-376, part 1, section 18)."""

import datetime
import functools
import re
import string
from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element

from legacyfit._table.workbook import formats
from legacyfit._table.workbook.archive import elements, local_name
from legacyfit._table.workbook.book import Cell, Merge
from legacyfit._table.workbook.excel import Contents, Excel, Tab, put

_UNCOMPUTED = "=(a formula that was saved without its value)"
_COLUMN = re.compile("[A-Z]{1,3}")
_ESCAPED = re.compile("_x(00[0-9A-Fa-f]{2})_")  # a character that XML cannot hold
_TRUE = ("1", "true")


class Xlsx(Excel):
    def _read_contents(self, stream: IO[bytes]) -> Contents:
        tabs = []
        counts_from_1904 = False
        for name, element in elements(stream, "sheet", "workbookPr"):
            attributes = {local_name(key): value for key, value in element.items()}
            if name == "sheet":
                is_visible = attributes.get("state", "visible") == "visible"
                tabs.append(Tab(attributes["name"], attributes.get("id", ""), is_visible))
            elif attributes.get("date1904") in _TRUE:
                counts_from_1904 = True
        return Contents(tabs, counts_from_1904)

    def _read_styles(self, stream: IO[bytes]) -> list[formats.Meaning]:
        codes = {}
        numbers = []
        for name, entries in elements(stream, "numFmts", "cellXfs", "dxfs"):
            if name == "numFmts":
                codes = {int(one.attrib["numFmtId"]): one.get("formatCode", "") for one in entries}
            elif name == "cellXfs":
                numbers = [int(one.get("numFmtId", 0)) for one in entries]
        return [formats.meaning_of(number, codes.get(number)) for number in numbers]

    def _read_texts(self, stream: IO[bytes]) -> list[str]:
        return [_text(item) for _, item in elements(stream, "si")]

    def _read_sheet(
        self, stream: IO[bytes], merges: list[Merge]
    ) -> Iterator[tuple[int, list[Cell]]]:
        number = 0
        for name, element in elements(stream, "row", "mergeCell"):
            if name == "mergeCell":
                merges.append(_merge(element.attrib["ref"]))
            else:
                number = _row_number(element, number)
                yield number, self._cells(element)

    def _cells(self, row: Element) -> list[Cell]:
        value_tag = row.tag.removesuffix("row") + "v"
        cells: list[Cell] = []
        column = -1
        for cell in row:
            column += 1
            if reference := cell.get("r"):
                column = _column(reference.rstrip(string.digits))
            put(cells, column, self._content(cell, cell.findtext(value_tag)))
        return cells

    def _content(self, cell: Element, value: str | None) -> Cell:
        kind = cell.get("t", "n")
        if value and kind == "n":
            return self._number(float(value), int(cell.get("s") or 0))
        if kind == "inlineStr" and (item := cell.find("{*}is")) is not None:
            return _text(item)
        if not value:
            is_uncomputed = len(cell) and kind != "str" and cell.find("{*}f") is not None
            if is_uncomputed:
                return _UNCOMPUTED
            return ""
        if kind == "s":
            return self._texts[int(value)]
        if kind == "b":
            return str(value in _TRUE)
        if kind == "d":
            return self._moment(value, int(cell.get("s") or 0))
        return _unescaped(value)

    def _moment(self, text: str, style: int) -> Cell:
        """Read a time in ISO 8601, as Strict Open XML stores it."""
        if "P" in text:
            return formats.time(formats.seconds_in(text), formats.Meaning.DURATION)
        if "-" not in text:
            text = f"{formats.DAY_ZERO.date()}T{text.removeprefix('T')}"
        moment = datetime.datetime.fromisoformat(text).replace(tzinfo=None)
        days = (moment - formats.DAY_ZERO) / datetime.timedelta(days=1)
        if not 0 <= days <= formats.LONGEST_CLOCK:
            return formats.date(moment)
        return self._number(days, style)


def _row_number(row: Element, previous: int) -> int:
    """A row need not state its number, nor a cell its place."""
    if number := row.get("r"):
        return int(number)
    if len(row) and (reference := row[0].get("r")):
        return _row_of(reference)
    return previous + 1


def _merge(area: str) -> Merge:
    corners = area.split(":")
    column = _column(corners[0].rstrip(string.digits))
    return Merge(_row_of(corners[0]), _row_of(corners[-1]), column)


def _row_of(reference: str) -> int:
    return int(reference.lstrip(string.ascii_letters))


@functools.lru_cache(maxsize=1 << 14)
def _column(letters: str) -> int:
    """Return 0 for A, and 26 for AA."""
    if not _COLUMN.fullmatch(letters.upper()):
        raise ValueError(f"{letters!r} is no column")
    number = 0
    for letter in letters.upper():
        number = len(string.ascii_uppercase) * number + string.ascii_uppercase.index(letter) + 1
    return number - 1


def _text(item: Element) -> str:
    """Join the runs of a text, without the guides to its pronunciation."""
    runs = (part for part in item if local_name(part.tag) != "rPh")
    parts = (part for run in runs for part in run.iter() if local_name(part.tag) == "t")
    return _unescaped("".join(part.text or "" for part in parts))


def _unescaped(text: str) -> str:
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text)
