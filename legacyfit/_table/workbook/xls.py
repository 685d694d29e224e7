"""Excel's old .xls, through xlrd."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from legacyfit._table.workbook import formats
from legacyfit._table.workbook.book import Book, Cell, Merge


class Xls(Book):
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.names = self._book.sheet_names()
        self.visible = [sheet.name for sheet in self._book.sheets() if not sheet.visibility]

    def _rows(self, name: str) -> Iterator[tuple[int, list[Cell]]]:
        for number, row in enumerate(self._book.sheet_by_name(name).get_rows(), 1):
            yield number, list(map(self._cell, row))

    def _merges(self, name: str) -> list[Merge]:
        ranges = self._book.sheet_by_name(name).merged_cells
        return [Merge(top + 1, below, left) for top, below, left, _ in ranges]

    def _cell(self, cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return str(cell.value)
        key = self._book.xf_list[cell.xf_index].format_key
        meaning = formats.meaning_of(key, self._book.format_map[key].format_str)
        return formats.excel_cell(cell.value, meaning, counts_from_1904=bool(self._book.datemode))
