"""The sheets of Excel and OpenDocument workbooks, with the same cells from each format."""

from legacyfit._errors import InputError
from legacyfit._table.workbook.book import Book

_ZIP = b"PK\3\4"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def open_workbook(data: bytes) -> Book:
    """Import only the reader that the file needs."""
    if data.startswith(_COMPOUND_FILE):
        from legacyfit._table.workbook.xls import Xls

        return Xls(data)
    from legacyfit._table.workbook.archive import open_archive

    archive = open_archive(data)
    names = archive.namelist()
    if "content.xml" in names:
        from legacyfit._table.workbook.ods import Ods

        return Ods(archive)
    for name in sorted(names, key=len):
        if name.lower().endswith("workbook.xml"):
            from legacyfit._table.workbook.xlsx import Xlsx

            return Xlsx(archive, name)
        if name.lower().endswith("workbook.bin"):
            from legacyfit._table.workbook.xlsb import Xlsb

            return Xlsb(archive, name)
    raise InputError("this zip file is no workbook; unpack it, or save it as .xlsx or .ods")
