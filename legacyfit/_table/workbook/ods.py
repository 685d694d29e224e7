"""OpenDocument's .ods (OASIS, version 1.3, part 3, section 9.1).

It is read as a stream with ElementTree: odfpy builds a tree of the whole document.
"""

import datetime
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from legacyfit._errors import InputError
from legacyfit._table.cells import MAX_COLUMNS
from legacyfit._table.moments import DAY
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
        self._time_formats: dict[str, formats.Meaning] = {}
        self._counts_from_1904 = False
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
        wanted = "table", "table-column", "table-row", "style", "time-style", "null-date"
        for tag, element in elements(archive.open(member), *wanted):
            if tag == "table-row":
                self._add_row(table, element)
            elif tag == "table-column":
                count = min(_count(element, "number-columns-repeated"), MAX_COLUMNS)
                table.column_styles += [element.get(f"{_TABLE}default-cell-style-name", "")] * count
                del table.column_styles[MAX_COLUMNS:]
            elif tag == "table":
                name = element.get(f"{_TABLE}name", "")
                table = self._tables[name] = _Table()
                if element.get(f"{_TABLE}style-name") not in self._hidden_styles:
                    self.visible.append(name)
            elif tag == "null-date":
                self._counts_from_1904 = element.get(f"{_TABLE}date-value", "").startswith("1904")
            else:
                self._note_style(tag, element)

    def _note_style(self, tag: str, style: Element) -> None:
        name = style.get(f"{_STYLE}name", "")
        if tag == "time-style":
            overflows = style.get(f"{_NUMBER}truncate-on-overflow") == "false"
            if overflows or style.find(f"{_NUMBER}hours") is None:
                self._time_formats[name] = formats.Meaning.DURATION
            elif style.find(f"{_NUMBER}am-pm") is not None:
                self._time_formats[name] = formats.Meaning.TIME_OF_DAY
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
                name = self._format_of_style.get(style, "")
                meaning = self._time_formats.get(name, formats.Meaning.CLOCK)
                days = formats.seconds_in(cell.attrib[f"{_OFFICE}time-value"]) / DAY
                return formats.excel_cell(days, meaning, self._counts_from_1904)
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
