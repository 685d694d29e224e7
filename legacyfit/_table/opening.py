"""Open a file, and find its table: in a workbook, on the first sheet that has it."""

from collections.abc import Iterator
from contextlib import contextmanager

from legacyfit._errors import InputError, Message, Option
from legacyfit._files import StrPath
from legacyfit._table.cells import Dialect, shown
from legacyfit._table.columns import NoColumn
from legacyfit._table.layout import Layout
from legacyfit._table.names import Wanted
from legacyfit._table.place import Place
from legacyfit._table.search import NoTable, find_layout
from legacyfit._table.sheet import Sheet
from legacyfit._table.source import Source, TextFile, name_of_file, read_bytes
from legacyfit._table.workbook import is_workbook, open_workbook

_SHEETS_LISTED = 8

Opened = tuple[Source, Layout, list[Message]]


def open_table(path: StrPath, wanted: Wanted, dialect: Dialect) -> Opened:
    data = read_bytes(path)
    file = Place(name_of_file(path))
    if is_workbook(data):
        return _choose_sheet(file, data, wanted, dialect)
    if dialect.sheet:
        raise InputError(file.message("this is not a workbook, so it has no ", Option("sheet")))
    source = TextFile(file, data, dialect)
    return source, *find_layout(source, wanted, dialect)


def _choose_sheet(file: Place, data: bytes, wanted: Wanted, dialect: Dialect) -> Opened:
    with _reading_workbook(file):
        book = open_workbook(data)
        names = book.sheets(dialect.sheet)
    errors: list[InputError] = []
    settings: list[Opened] = []  # sheets with at most one number in a row, as on a cover
    for name in names:
        place = Place(f"{file.name}, sheet {shown(name)}", is_sheet=True)
        with _reading_workbook(place):
            sheet = Sheet(place, book.read(name), dialect)
        try:
            layout, notices = find_layout(sheet, wanted, dialect)
        except (NoTable, NoColumn) as error:
            errors.append(error)
            continue
        if others := [shown(other) for other in names if other != name]:
            choices = f" chooses {' or '.join(others[:_SHEETS_LISTED])}"
            notices.insert(0, place.message("only this sheet is read; ", Option("sheet"), choices))
        if wanted.needs_header or layout.block.weight >= 1:
            return sheet, layout, notices
        settings = settings or [(sheet, layout, notices)]
    if settings:
        return settings[0]
    if not errors:
        raise InputError(file.message("the sheet is empty"))
    raise InputError(min(errors, key=lambda error: isinstance(error, NoTable)))


@contextmanager
def _reading_workbook(place: Place) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(place.message(error)) from None
    except MemoryError:
        raise
    except Exception as error:  # the libraries raise whatever the damage leads them to
        raise InputError(
            place.message(f"this is not a workbook that can be read: {error}")
        ) from None
