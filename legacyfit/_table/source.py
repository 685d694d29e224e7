"""A table's text, in pieces: from a file or standard input, compressed or not, in any encoding."""

import codecs
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from importlib import import_module
from typing import IO

from legacyfit._errors import InputError
from legacyfit._files import StrPath, encoding_of
from legacyfit._table.cells import MAX_LINES_IN_CELL, Dialect, split_lines

MAX_BYTES = 200_000_000
_PIECE = 1 << 18  # characters: the cells of one piece take a few megabytes
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh91AY": "bz2", b"\xfd7zXZ": "lzma"}
_BINARY = re.compile("[\1-\7\x0e-\x19]")
_NUL_INSIDE_NUMBER = re.compile("(?<=[-0-9.])\0+(?=[0-9.])")
_NOT_TEXT = "this is not a text file, nor a workbook"
_DOS_END_OF_FILE = "\x1a"


def name_of_file(path: StrPath) -> str:
    return "standard input" if path == "-" else os.fspath(path)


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
    for magic, module_name in _COMPRESSIONS.items():
        if data.startswith(magic):
            module = import_module(module_name)
            try:
                with module.open(io.BytesIO(data)) as stream:
                    return _read_within_limit(stream, name)
            except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
                raise InputError(f"{name}: the compressed file is damaged: {error}") from None
    return data


def _read_within_limit(stream: IO[bytes], name: str) -> bytes:
    content = io.BytesIO()
    while block := stream.read(_PIECE):
        content.write(block)
        if content.tell() > MAX_BYTES:
            raise InputError(f"{name}: the file is larger than the limit of {MAX_BYTES:,} bytes")
    return content.getvalue()


class Source:
    """Bytes that are decoded a piece at a time, as whole text could take four times the memory."""

    def __init__(self, data: bytes, dialect: Dialect) -> None:
        self._data, self._parts, self.has_nul = data, dialect.lines, False
        self._encoding = dialect.encoding or encoding_of(data)
        self._is_guessed = not dialect.encoding
        try:
            b" ".decode(self._encoding, "ignore")
        except LookupError:
            raise InputError(f"there is no text encoding named {self._encoding!r}") from None

    def top(self, characters: int) -> tuple[list[str], bool]:
        """Return the first lines, and whether they are all."""
        lines: list[str] = []
        for first, text in self.pieces(size=min(characters, _PIECE)):
            if characters <= 0:
                return lines, False
            lines += [""] * (first - 1 - len(lines)) + split_lines(text)
            characters -= len(text) + 1
        return lines, True

    def pieces(self, start: int = 1, size: int = _PIECE) -> Iterator[tuple[int, str]]:
        """Yield whole lines from line `start` on, with the number of the first of them."""
        for first, text, count in self._decoded(size):
            for low, high in self._parts or ((1, None),):
                low = max(low, start, first) - first
                high = count if high is None else min(count, high - first + 1)
                if (low, high) == (0, count):
                    yield first, text
                elif low < high:
                    yield first + low, "\n".join(text.split("\n")[low:high])

    def _decoded(self, size: int) -> Iterator[tuple[int, str, int]]:
        stream, first = io.TextIOWrapper(io.BytesIO(self._data), self._encoding), 1
        try:
            while text := stream.read(size) + stream.readline():
                for _ in range(MAX_LINES_IN_CELL if text.count('"') % 2 else 0):
                    text += (line := stream.readline())
                    if line.count('"') % 2:
                        break
                text = self._cleaned(text.removesuffix("\n"), is_first=first == 1)
                count = text.count("\n") + 1
                yield first, text, count
                first += count
        except UnicodeError:
            raise self._encoding_error() from None

    def _cleaned(self, text: str, is_first: bool) -> str:
        if is_first and len(_BINARY.findall(text)) > len(text) / 100 + 1:
            raise InputError(_NOT_TEXT)
        if "\0" in text:
            # A logger that lost power may have lost digits there.
            text, self.has_nul = _NUL_INSIDE_NUMBER.sub("\ufffd", text).replace("\0", ""), True
        return text.replace("\ufeff", "").rstrip(_DOS_END_OF_FILE)

    def _encoding_error(self) -> InputError:
        decoder, line = codecs.getincrementaldecoder(self._encoding)(), 1
        for text in io.BytesIO(self._data):
            try:
                line += decoder.decode(text).count("\n")
            except UnicodeError:
                break
        if self._is_guessed and line == 1:
            return InputError(_NOT_TEXT)
        return InputError(f"line {line}: the text is not valid {self._encoding}")
