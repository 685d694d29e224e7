"""OpenDocument's .ods (OASIS, version 1.3, part 3, section 9.1).

It is read as a stream with ElementTree: odfpy builds a tree of the whole document.
"""

import datetime
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from legacyfit._errors import InputError
from legacyfit._table.cells import MAX_COLUMNS
from legacyfit._table.workbook import formats
from legacyfit._table.workbook.archive import elements
from legacyfit._table.workbook.book import Book, Cell, Merge

_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_GAPS = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_SECONDS_IN = (86_400, 3_600, 60, 1)


class _Run(NamedTuple):
    """Equal neighbours, which the file holds once."""

    start: int
    length: int
    content: Cell


class _Table:
    def __init__(self) -> None:
        self.rows: list[tuple[range, list[_Run]]] = []
        self.merges: list[Merge] = []
        self.column_styles: list[str] = []
        self.next_row = 1


class Ods(Book):
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._tables: dict[str, _Table] = {}
        self._duration_formats: set[str] = set()
        self._format_of_style: dict[str, str] = {}
        self._hidden_styles: set[str] = set()
        self.visible = []
        for member in ("styles.xml", "content.xml"):
            if member in archive.namelist():
                self._read(archive, member)
        self.names = list(self._tables)

    def _rows(self, name: str) -> Iterator[tuple[int, list[Cell]]]:
        for numbers, runs in self._tables[name].rows:
            cells: list[Cell] = []
            for run in runs:
                cells += [""] * (run.start - len(cells)) + [run.content] * run.length
            for number in numbers:
                yield number, list(cells)

    def _merges(self, name: str) -> list[Merge]:
        return self._tables[name].merges

    def _read(self, archive: zipfile.ZipFile, member: str) -> None:
        table = _Table()
        for tag, element in elements(archive.open(member)):
            if tag == "table-row":
                self._add_row(table, element)
            elif tag == "table-column":
                count = min(_count(element, "number-columns-repeated"), MAX_COLUMNS)
                table.column_styles += [element.get(f"{_TABLE}default-cell-style-name", "")] * count
                del table.column_styles[MAX_COLUMNS:]
            elif tag == "table":
                name = element.get(f"{_TABLE}name", "")
                self._tables[name] = table
                if element.get(f"{_TABLE}style-name") not in self._hidden_styles:
                    self.visible.append(name)
                table = _Table()
            elif tag in ("style", "time-style"):
                self._note_style(tag, element)

    def _note_style(self, tag: str, style: Element) -> None:
        name = style.get(f"{_STYLE}name", "")
        if tag == "time-style":
            overflows = style.get(f"{_NUMBER}truncate-on-overflow") == "false"
            if overflows or style.find(f"{_NUMBER}hours") is None:
                self._duration_formats.add(name)
            return
        inherited = self._format_of_style.get(style.get(f"{_STYLE}parent-style-name", ""), "")
        self._format_of_style[name] = style.get(f"{_STYLE}data-style-name", inherited)
        if any(properties.get(f"{_TABLE}display") == "false" for properties in style):
            self._hidden_styles.add(name)

    def _add_row(self, table: _Table, row: Element) -> None:
        numbers = range(table.next_row, table.next_row + _count(row, "number-rows-repeated"))
        table.next_row = numbers.stop
        runs = []
        column = 0
        for cell in row:
            length = _count(cell, "number-columns-repeated")
            default_style = "".join(table.column_styles[column : column + 1])
            content = self._content(cell, cell.get(f"{_TABLE}style-name", default_style))
            if content != "":
                if column + length > MAX_COLUMNS:
                    cause = f"row {numbers.start} is over the limit of {MAX_COLUMNS:,} columns"
                    raise InputError(cause)
                runs.append(_Run(column, length, content))
                if (spanned := _count(cell, "number-rows-spanned")) > 1:
                    table.merges.append(Merge(numbers.start, numbers.start + spanned - 1, column))
            column += length
        if runs:
            table.rows.append((numbers, runs))

    def _content(self, cell: Element, style: str) -> Cell:
        if cell.tag != f"{_TABLE}table-cell":  # it is covered by a merged one
            return ""
        if cell.get(f"{_CALC}value-type") == "error":
            return _text(cell)
        match cell.get(f"{_OFFICE}value-type"):
            case "float" | "currency":
                return float(cell.attrib[f"{_OFFICE}value"])
            case "percentage":
                return formats.percentage(float(cell.attrib[f"{_OFFICE}value"]))
            case "date":
                stamp = cell.attrib[f"{_OFFICE}date-value"]
                return formats.date(datetime.datetime.fromisoformat(stamp))
            case "time":
                is_duration = self._format_of_style.get(style) in self._duration_formats
                return formats.time(_seconds(cell.attrib[f"{_OFFICE}time-value"]), is_duration)
            case "boolean":
                return cell.attrib[f"{_OFFICE}boolean-value"].capitalize()
        return _text(cell) or cell.get(f"{_OFFICE}string-value", "")


def _count(element: Element, attribute: str) -> int:
    return int(element.get(_TABLE + attribute, 1))


def _text(cell: Element) -> str:
    """Return a cell's paragraphs, without those of a note on it."""
    paragraphs = cell.findall(f"{_TEXT}p")
    for paragraph in paragraphs:
        for part in paragraph.iter():
            if part.tag in _GAPS:
                part.text = " "
    return " ".join("".join(paragraph.itertext()) for paragraph in paragraphs)


def _seconds(duration: str) -> float:
    match = _DURATION.fullmatch(duration)
    if match is None:
        raise ValueError(f"{duration!r} is no duration")
    minus, *fields = match.groups("0")
    seconds = sum(float(field) * size for field, size in zip(fields, _SECONDS_IN, strict=True))
    return -seconds if minus else seconds
