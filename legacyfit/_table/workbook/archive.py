"""The zip file of an .xlsx or .ods workbook, and the limits on what it may unpack to."""

import io
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

from legacyfit._errors import InputError
from legacyfit._table.source import MAX_BYTES

_MAX_UNPACKED = 2 * MAX_BYTES
# Rows and strings are read one at a time, but all else is held as a tree, of up to a kilobyte for
# each element. Excel has at most 16,384 columns and 65,490 styles.
_MAX_ELEMENTS_HELD = 400_000
_STREAMED = ("row", "si", "table-row")
_MAX_STREAMED = 5_000_000  # of those, in one part


def open_archive(data: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
        raise InputError(f"the workbook unpacks to over the limit of {_MAX_UNPACKED:,} bytes")
    return archive


def elements(stream: IO[bytes]) -> Iterator[tuple[str, ElementTree.Element]]:
    """Yield each element as it ends, with its tag but no namespace. A row is then forgotten."""
    held = 0
    held_before_row = 0
    streamed = 0
    open_elements = []
    for event, element in ElementTree.iterparse(stream, ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "start":
            open_elements.append(element)
            if tag in _STREAMED:
                held_before_row = held
                streamed += 1
            held += 1
            if held > _MAX_ELEMENTS_HELD:
                raise _over_limit(_MAX_ELEMENTS_HELD, "entries")
            if streamed > _MAX_STREAMED:
                raise _over_limit(_MAX_STREAMED, "rows or texts")
            continue
        open_elements.pop()
        yield tag, element
        if tag in _STREAMED and open_elements:
            open_elements[-1].remove(element)
            held = held_before_row


def _over_limit(limit: int, what: str) -> InputError:
    return InputError(f"a part of the workbook is over the limit of {limit:,} {what}")
