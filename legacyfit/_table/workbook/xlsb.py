"""Excel's binary .xlsb (Microsoft's specification MS-XLSB, section 2)."""

import enum
import io
import struct
from collections.abc import Iterator
from typing import IO, Any

from legacyfit._table.workbook import formats
from legacyfit._table.workbook.archive import MAX_STREAMED, over_limit
from legacyfit._table.workbook.book import MAX_CELLS, Cell, Merge
from legacyfit._table.workbook.excel import Contents, Excel, Tab, put

_MAX_RECORDS = 2 * MAX_CELLS
_COLUMNS = 16_384
_WORD = 4  # bytes
_ERROR = "#VALUE!"  # every error value counts as not measured


class Record(enum.IntEnum):
    ROW = 0
    BLANK = 1
    PACKED_NUMBER = 2
    ERROR = 3
    BOOLEAN = 4
    NUMBER = 5
    TEXT = 6
    SHARED_TEXT = 7
    FORMULA_TEXT = 8
    FORMULA_NUMBER = 9
    FORMULA_BOOLEAN = 10
    FORMULA_ERROR = 11
    NEXT_BLANK = 12  # this and the next six are BLANK to SHARED_TEXT, without their column
    NEXT_SHARED_TEXT = 18
    TEXT_ITEM = 19
    FORMAT = 44
    STYLE = 47
    RICH_TEXT = 62
    PROPERTIES = 153
    SHEET = 156
    MERGE = 176
    START_OF_CELL_STYLES = 617


class Xlsb(Excel):
    def _read_contents(self, stream: IO[bytes]) -> Contents:
        tabs = []
        counts_from_1904 = False
        for kind, data in _records(stream):
            if kind == Record.PROPERTIES and data:
                counts_from_1904 = bool(data[0] & 1)
            elif kind == Record.SHEET:
                link, end = _text_at(data, 2 * _WORD)
                name, _ = _text_at(data, end)
                tabs.append(Tab(name, link, is_visible=_integer(data) == 0))
                _require_few(tabs)
        return Contents(tabs, counts_from_1904)

    def _read_styles(self, stream: IO[bytes]) -> list[formats.Meaning]:
        codes = {}
        numbers: list[int] = []
        for kind, data in _records(stream):
            if kind == Record.FORMAT:
                (number,) = struct.unpack_from("<H", data)
                codes[number], _ = _text_at(data, 2)
            elif kind == Record.START_OF_CELL_STYLES:  # the named styles come before
                numbers.clear()
            elif kind == Record.STYLE:
                numbers += struct.unpack_from("<2xH", data)
        return [formats.meaning_of(number, codes.get(number)) for number in numbers]

    def _read_texts(self, stream: IO[bytes]) -> list[str]:
        texts = []
        for kind, data in _records(stream):
            if kind == Record.TEXT_ITEM:
                texts.append(_text_at(data, 1)[0])
                _require_few(texts)
        return texts

    def _read_sheet(
        self, stream: IO[bytes], merges: list[Merge]
    ) -> Iterator[tuple[int, list[Cell]]]:
        number = 0
        column = -1
        cells: list[Cell] = []
        for kind, data in _records(stream):
            if kind == Record.ROW:
                yield number, cells
                number = _integer(data) + 1
                column = -1
                cells = []
            elif kind <= Record.FORMULA_ERROR or kind == Record.RICH_TEXT:
                column = _integer(data)
                self._put(cells, column, kind, data[_WORD:])
            elif kind <= Record.NEXT_SHARED_TEXT:
                column += 1
                self._put(cells, column, kind - Record.NEXT_BLANK + Record.BLANK, data)
            elif kind == Record.MERGE:
                top, bottom, left = struct.unpack_from("<3I", data)
                merges.append(Merge(top + 1, bottom + 1, left))
                _require_few(merges)
        yield number, cells

    def _put(self, cells: list[Cell], column: int, kind: int, data: bytes) -> None:
        if column >= _COLUMNS:
            raise ValueError(f"there is no column {column + 1}")
        style = int.from_bytes(data[:3], "little")
        put(cells, column, self._content(kind, style, data[_WORD:]))

    def _content(self, kind: int, style: int, value: bytes) -> Cell:
        match kind:
            case Record.NUMBER | Record.FORMULA_NUMBER:
                return self._number(struct.unpack_from("<d", value)[0], style)
            case Record.PACKED_NUMBER:
                return self._number(_unpacked(value), style)
            case Record.SHARED_TEXT:
                return self._texts[_integer(value)]
            case Record.TEXT | Record.FORMULA_TEXT:
                return _text_at(value, 0)[0]
            case Record.RICH_TEXT:
                return _text_at(value, 1)[0]
            case Record.BOOLEAN | Record.FORMULA_BOOLEAN:
                return str(bool(value[0]))
            case Record.ERROR | Record.FORMULA_ERROR:
                return _ERROR
        return ""


def _records(part: Any) -> Iterator[tuple[int, bytes]]:
    stream = io.BufferedReader(part)
    for _ in range(_MAX_RECORDS):
        if not (first := stream.read(1)):
            return
        kind = _varying_integer(first, stream)
        size = _varying_integer(stream.read(1), stream)
        data = stream.read(size)
        if len(data) < size:
            raise EOFError("a part ends within a record")
        yield kind, data
    raise over_limit(_MAX_RECORDS, "entries")


def _varying_integer(first: bytes, stream: IO[bytes]) -> int:
    """Each of up to four bytes holds seven bits, and tells whether another follows."""
    byte = first[0]
    number = byte & 0x7F
    for shift in (7, 14, 21):
        if byte < 0x80:
            break
        byte = stream.read(1)[0]
        number |= (byte & 0x7F) << shift
    return number


def _integer(data: bytes, at: int = 0) -> int:
    return int(struct.unpack_from("<I", data, at)[0])


def _text_at(data: bytes, at: int) -> tuple[str, int]:
    """Return a text, and where it ends. A length of -1 stands for none."""
    (length,) = struct.unpack_from("<i", data, at)
    start = at + _WORD
    end = start + 2 * max(length, 0)
    return data[start:end].decode("utf-16-le", "replace"), end


def _unpacked(value: bytes) -> float:
    """An RkNumber is two flags, and 30 bits of an integer or of the start of a double."""
    (bits,) = struct.unpack_from("<i", value)
    is_in_hundredths = bits & 1
    is_integer = bits & 2
    if is_integer:
        number = float(bits >> 2)
    else:
        (number,) = struct.unpack("<d", struct.pack("<4xi", bits & ~3))
    if is_in_hundredths:
        return number / 100
    return number


def _require_few(items: list[Any]) -> None:
    if len(items) > MAX_STREAMED:
        raise over_limit(MAX_STREAMED, "rows or texts")
