"""Excel's .xlsx, through openpyxl."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

import openpyxl
from openpyxl.utils import coordinate_to_tuple, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, to_excel

from legacyfit._errors import InputError
from legacyfit._table.workbook import formats
from legacyfit._table.workbook.archive import elements
from legacyfit._table.workbook.book import MAX_ROWS, Book, Cell, Merge

_UNCOMPUTED = "=(a formula that was saved without its value)"
_OPENED = re.compile(r"(?:\]|workbook|styles|sharedStrings|worksheets/[^/]*)\.xml$|\.rels$")
_STRICT = "{http://purl.oclc.org/ooxml/"
_STYLES = "xl/styles.xml"
_MANIFEST = "[Content_Types].xml"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_USUAL_PARTS = {"xl/workbook.xml": "sheet.main", "xl/sharedStrings.xml": "sharedStrings"}


class _Survey(NamedTuple):
    """What openpyxl does not tell of a sheet that it reads row by row."""

    merges: list[Merge]
    uncomputed: dict[int, list[int]]  # by row, the columns of formulas without a stored value


class Xlsx(Book):
    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._surveys: dict[str, _Survey] = {}
        for member in archive.namelist():
            if _OPENED.search(member):
                self._survey(member)  # for its limit
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of styles and other things it would lose
            self._book = openpyxl.load_workbook(
                _digestible(data), read_only=True, data_only=True, keep_links=False
            )
        self.names = [sheet.title for sheet in self._book.worksheets]
        self.visible = [name for name in self.names if self._book[name].sheet_state == "visible"]

    def _rows(self, name: str) -> Iterator[tuple[int, list[Cell]]]:
        sheet = self._book[name]
        uncomputed = self._survey(sheet._worksheet_path).uncomputed
        sheet.reset_dimensions()  # which some writers state wrongly
        for number, row in enumerate(itertools.islice(sheet.iter_rows(), MAX_ROWS + 1), 1):
            if row or number > MAX_ROWS:
                cells = list(map(self._cell, row))
                for column in uncomputed.get(number, ()):
                    cells[column] = _UNCOMPUTED
                yield number, cells

    def _merges(self, name: str) -> list[Merge]:
        return self._survey(self._book[name]._worksheet_path).merges

    def _cell(self, cell: Any) -> Cell:
        value = cell.value
        if value is None:
            return ""
        if isinstance(value, str | bool):
            return str(value)
        if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
            value = to_excel(value, self._book.epoch)
        return formats.excel_cell(float(value), cell.number_format, self._book.epoch == MAC_EPOCH)

    def _survey(self, member: str) -> _Survey:
        if member in self._surveys:
            return self._surveys[member]
        survey = _Survey([], {})
        has_formula = False
        for tag, element in elements(self._archive.open(member)):
            if tag == "f":
                has_formula = True
            elif tag == "c" and has_formula:
                has_formula = False
                is_computed = element.findtext("{*}v") or element.get("t") == "str"
                if not is_computed and "r" in element.attrib:
                    row, column = coordinate_to_tuple(element.attrib["r"])
                    survey.uncomputed.setdefault(row, []).append(column - 1)
            elif tag == "workbook" and element.tag.startswith(_STRICT):
                raise InputError("this is Strict Open XML; save it as an ordinary Excel workbook")
            elif tag == "mergeCell":
                column, first_row, _, last_row = range_boundaries(element.attrib["ref"])
                survey.merges.append(Merge(first_row, last_row, column - 1))
        self._surveys[member] = survey
        return survey


def _digestible(data: bytes) -> io.BytesIO:
    """Return the workbook without the two faults of simple writers that openpyxl stops at."""
    content = io.BytesIO(data)
    with zipfile.ZipFile(content, "a") as archive:
        if _MANIFEST not in archive.namelist():
            archive.writestr(_MANIFEST, _usual_manifest(archive))
        if _STYLES in archive.namelist():  # of two members with one name, the later counts
            archive.writestr(_STYLES, _only_number_formats(archive.read(_STYLES)))
    return content


def _only_number_formats(styles: bytes) -> bytes:
    """Leave out the fonts, fills and borders, any of which may be malformed."""
    root = ElementTree.fromstring(styles)
    root[:] = [*root.findall("{*}numFmts"), *root.findall("{*}cellXfs")]
    for style in root.iterfind("{*}cellXfs/*"):
        number = style.get("numFmtId", "0")
        style.clear()
        style.set("numFmtId", number)
    return ElementTree.tostring(root)


def _usual_manifest(archive: zipfile.ZipFile) -> str:
    parts = "".join(
        f'<Override PartName="/{name}" ContentType="{_TYPE}.{kind}+xml"/>'
        for name, kind in _USUAL_PARTS.items()
        if name in archive.namelist()
    )
    return f"<Types>{parts}</Types>"
