"""Excel's .xlsx, through openpyxl."""

import datetime
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

import openpyxl
from openpyxl.utils import coordinate_to_tuple, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, to_excel

from legacyfit._table.workbook import formats
from legacyfit._table.workbook.archive import elements
from legacyfit._table.workbook.book import MAX_ROWS, Book, Cell, Merge

_UNCOMPUTED = "=(a formula that was saved without its value)"
_READ_AT_ONCE = ("[Content_Types].xml", ".rels", "workbook.xml", "styles.xml", "sharedStrings.xml")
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
            if member.endswith(_READ_AT_ONCE):
                self._survey(member)  # for its limit
        content = io.BytesIO(data)
        if _MANIFEST not in archive.namelist():  # which the simplest writers leave out
            with zipfile.ZipFile(content, "a") as completed:
                completed.writestr(_MANIFEST, _usual_manifest(archive))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of styles and other things it would lose
            self._book = openpyxl.load_workbook(
                content, read_only=True, data_only=True, keep_links=False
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
            elif tag == "mergeCell":
                column, first_row, _, last_row = range_boundaries(element.attrib["ref"])
                survey.merges.append(Merge(first_row, last_row, column - 1))
        self._surveys[member] = survey
        return survey


def _usual_manifest(archive: zipfile.ZipFile) -> str:
    parts = "".join(
        f'<Override PartName="/{name}" ContentType="{_TYPE}.{kind}+xml"/>'
        for name, kind in _USUAL_PARTS.items()
        if name in archive.namelist()
    )
    return f"<Types>{parts}</Types>"
