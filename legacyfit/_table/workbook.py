"""The sheets of an Excel or OpenDocument workbook, as text with tabs and a line for each row."""

import datetime
import io
import re
from collections.abc import Iterator
from typing import Any

from legacyfit._checks import suggestion
from legacyfit._errors import InputError
from legacyfit._table.cells import shown
from legacyfit._table.source import MAX_BYTES

_ZIP, _COMPOUND_FILE = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_MAX_UNPACKED = 5 * MAX_BYTES  # a cell takes about five times as much XML as text
_MAX_CELLS = 100_000_000  # calamine holds a sheet as a full rectangle
_DIMENSION = re.compile(rb'<dimension ref="\w+:([A-Z]{1,3})([0-9]+)"')


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


class Workbook:
    def __init__(self, data: bytes) -> None:
        import zipfile
        import zlib

        import python_calamine as calamine

        from legacyfit._table.percentages import with_percent_signs

        self._errors = (calamine.CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError)
        try:
            if data.startswith(_ZIP):
                archive = zipfile.ZipFile(io.BytesIO(data))
                _refuse_too_large(archive)
                data = with_percent_signs(archive) or data
            self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        except self._errors as error:
            raise InputError(f"this is not a workbook that can be read: {error}") from None
        self._names = self._book.sheet_names
        self._visible = [
            sheet.name
            for sheet in self._book.sheets_metadata
            if sheet.visible == calamine.SheetVisibleEnum.Visible
            and sheet.typ == calamine.SheetTypeEnum.WorkSheet
        ]

    def sheets(self, chosen: str | None) -> list[str]:
        """Return the sheet of that name or number, or else all that are not hidden."""
        if chosen is None:
            return self._visible
        numbered = {str(number): name for number, name in enumerate(self._names, 1)}
        known = numbered | {name.strip().casefold(): name for name in self._names}
        if chosen.strip().casefold() not in known:
            listed = ", ".join(map(shown, self._names))
            hint = suggestion(chosen, self._names)
            raise InputError(f"there is no sheet {shown(chosen)} among {listed}{hint}")
        return [known[chosen.strip().casefold()]]

    def text(self, name: str) -> bytes:
        try:
            sheet = self._book.get_sheet_by_name(name)
        except self._errors as error:
            raise InputError(f"the sheet {shown(name)} cannot be read: {error}") from None
        rows = sheet.to_python(skip_empty_area=False)
        try:
            merged = sheet.merged_cell_ranges or ()
        except self._errors:  # calamine does not know those of an OpenDocument file
            merged = ()
        # A label that is merged over several rows belongs to each of them.
        for (top, left), (bottom, _) in merged:
            for row in rows[top + 1 : bottom + 1]:
                if left < len(row) and isinstance(rows[top][left], str):
                    row[left] = rows[top][left]
        return "\n".join("\t".join(_spelled(row)) for row in rows).encode(errors="replace")


def _refuse_too_large(archive: Any) -> None:
    """Calamine ends the process if it runs out of memory."""
    if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
        raise InputError(f"the workbook unpacks to over the limit of {_MAX_UNPACKED:,} bytes")
    for name in archive.namelist():
        with archive.open(name) as member:
            corner = _DIMENSION.search(member.read(1 << 12))
        if corner:
            columns = sum((c - 64) * 26**k for k, c in enumerate(reversed(corner[1])))
            if columns * int(corner[2]) > _MAX_CELLS:
                cell = (corner[1] + corner[2]).decode()
                raise InputError(f"a sheet reaches to {cell}, over {_MAX_CELLS:,} cells")


def _spelled(row: list[Any]) -> Iterator[str]:
    for cell in row:
        if isinstance(cell, float):
            text = repr(cell).removesuffix(".0")
            yield text + "0" * (text[-4:-3] == ".")  # 1.234 might be taken for a thousand
        elif isinstance(cell, datetime.timedelta):
            minutes, seconds = divmod(cell.total_seconds(), 60)
            yield f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        else:
            text = " ".join(str(cell).split())
            yield '"' + text.replace('"', '""') + '"' if '"' in text else text
