"""Where lines come from: a file or standard input, compressed or not, in any encoding."""

import abc
import io
import itertools
import os
import re
import sys
import zlib
from collections.abc import Iterator
from importlib import import_module
from typing import IO, TextIO

import numpy as np

from legacyfit._errors import InputError
from legacyfit._files import StrPath, decoding, encoding_of
from legacyfit._table.cells import MAX_LINES_IN_CELL, Dialect, split_lines
from legacyfit._table.place import Place

MAX_BYTES = 200_000_000
MAX_LINE = 1_000_000  # characters; split into cells, a line takes some twenty times its size
MAX_EMPTY_CELLS = 10_000_000  # that a file need not spell out, as beyond the ends of short rows
PIECE = 1 << 17  # characters, whose cells stay in the processor's cache
_BLOCK = 1 << 22  # bytes
_FEW_LINES = 1 << 12  # characters
_COMPRESSIONS = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bz2": re.compile(rb"BZh[1-9]1AY"),
    "lzma": re.compile(rb"\xfd7zXZ"),
}
_CONTROL_CHARACTER = re.compile("[\1-\7\x0e-\x19]")
_START = 4096  # bytes that tell text from other files
_MOST_CONTROL_CHARACTERS = 0.01  # of a text's characters
_NUL_INSIDE_NUMBER = re.compile("(?<=[-0-9.])\0+(?=[0-9.])")
_DOS_END_OF_FILE = "\x1a"


def name_of_file(path: StrPath) -> str:
    if path == "-":
        return "standard input"
    return os.fspath(path)


def read_bytes(path: StrPath) -> bytes:
    """Return the content of a file, or of standard input for "-", uncompressed."""
    name = name_of_file(path)
    try:
        if path == "-":
            data = _read_within_limit(sys.stdin.buffer, name)
        else:
            with open(path, "rb") as stream:
                data = _read_within_limit(stream, name)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}") from None
    for module_name, magic in _COMPRESSIONS.items():
        if magic.match(data):
            module = import_module(module_name)
            try:
                with module.open(io.BytesIO(data)) as stream:
                    return _read_within_limit(stream, name)
            except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
                raise InputError(f"{name}: the compressed file is damaged: {error}") from None
    return data


def _read_within_limit(stream: IO[bytes], name: str) -> bytes:
    content = io.BytesIO(stream.read(_BLOCK))
    content.seek(0, io.SEEK_END)
    while block := stream.read(_BLOCK):
        content.write(block)
        if content.tell() > MAX_BYTES:
            raise InputError(f"{name}: the file is larger than the limit of {MAX_BYTES:,} bytes")
    return content.getvalue()


class Source(abc.ABC):
    """The lines of a file or the rows of a sheet, as far as the user has chosen them."""

    place: Place
    most_cells: int  # that a table here may have, with its empty ones
    has_nul = False

    @abc.abstractmethod
    def lines(self, start: int = 1) -> Iterator[tuple[int, str]]:
        """Yield the lines from line `start` on, with their numbers. Empty ones may be left out."""

    def top(self, characters: int) -> tuple[list[str], bool]:
        """Return the first lines, and whether they are all."""
        top: list[str] = []
        for number, line in self.lines():
            if characters <= 0:
                return top, False
            top += [""] * (number - 1 - len(top))
            top.append(line)
            characters -= len(line) + 1
        return top, True


class TextFile(Source):
    """Bytes that are decoded a piece at a time, as whole text could take four times the memory."""

    def __init__(self, place: Place, data: bytes, dialect: Dialect) -> None:
        self.place = place
        self.most_cells = len(data) + MAX_EMPTY_CELLS
        self._data = data
        self._parts = dialect.lines or ((1, None),)
        self._encoding = dialect.encoding or encoding_of(data)
        if dialect.encoding is None and _is_binary(data[:_START].decode(self._encoding, "replace")):
            raise InputError(place.message("this is not a text file, nor a workbook"))

    def lines(self, start: int = 1) -> Iterator[tuple[int, str]]:
        for first, text in self.pieces(start, itertools.repeat(_FEW_LINES)):
            yield from enumerate(split_lines(text), first)

    def pieces(self, start: int, sizes: Iterator[int]) -> Iterator[tuple[int, str]]:
        """Yield whole lines from line `start` on, with the number of the first of them."""
        first = 1
        for text in self._decoded(sizes):
            count = _count_lines(text)
            if len(text) - text.rfind("\n") > MAX_LINE:
                cause = f"the line is longer than the limit of {MAX_LINE:,} characters"
                raise self.place.error(first + count - 1, cause)
            for part_start, part_end in self._parts:
                low = max(part_start, start, first) - first
                high = count if part_end is None else min(count, part_end - first + 1)
                if (low, high) == (0, count):
                    yield first, text
                elif low < high:
                    rest = text.split("\n", low)[-1]
                    yield first + low, rest.rsplit("\n", count - high)[0]
            first += count

    def _decoded(self, sizes: Iterator[int]) -> Iterator[str]:
        try:
            with decoding(self._data, self._encoding) as stream:
                while text := _whole_rows(stream, next(sizes)):
                    yield self._cleaned(text.removesuffix("\n"))
        except InputError as error:
            raise InputError(self.place.message(error)) from None

    def _cleaned(self, text: str) -> str:
        if "\0" in text:
            self.has_nul = True
            # A logger that lost power may have lost digits there.
            text = _NUL_INSIDE_NUMBER.sub("\ufffd", text).replace("\0", "")
        return text.replace("\ufeff", "").rstrip(_DOS_END_OF_FILE)


def _count_lines(text: str) -> int:
    """NumPy counts several times as fast as `str.count`."""
    codes = np.frombuffer(text.encode(errors="replace"), np.uint8)
    return int(np.count_nonzero(codes == ord("\n"))) + 1


def _is_binary(start: str) -> bool:
    return len(_CONTROL_CHARACTER.findall(start)) > _MOST_CONTROL_CHARACTERS * len(start) + 1


def _whole_rows(stream: TextIO, size: int) -> str:
    """Read a piece that ends with a line, and not inside a quoted cell; or in an overlong line."""
    text = stream.read(size) + stream.readline(MAX_LINE)
    is_inside_cell = '"' in text and text.count('"') % 2
    for _ in range(MAX_LINES_IN_CELL):
        if not is_inside_cell or not text.endswith("\n"):
            break
        line = stream.readline(MAX_LINE)
        text += line
        is_inside_cell = line.count('"') % 2 == 0
    return text
