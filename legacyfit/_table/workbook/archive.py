"""The zip file of a workbook, and the limits on what it may unpack to."""

import functools
import io
import zipfile
from collections.abc import Iterator
from typing import IO, Any
from xml.etree.ElementTree import Element, XMLPullParser

from legacyfit._errors import InputError
from legacyfit._table.source import MAX_BYTES, MAX_LINE

_MAX_UNPACKED = 2 * MAX_BYTES
# One row or text is held as a tree, of up to a kilobyte for each element. Excel has at most 16,384
# columns and 65,490 styles.
_MAX_ELEMENTS_HELD = 400_000
MAX_STREAMED = 5_000_000  # rows or texts in one part
_MAX_DEPTH = 100
_PIECE = 1 << 12  # bytes; the elements of larger pieces live long enough to slow Python's collector


def open_archive(data: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
        raise InputError(f"the workbook unpacks to over the limit of {_MAX_UNPACKED:,} bytes")
    return archive


@functools.lru_cache(maxsize=256)
def local_name(tag: str) -> str:
    return tag.rpartition("}")[2]


def elements(stream: IO[bytes], *names: str) -> Iterator[tuple[str, Element]]:
    """Yield the elements of these names in any namespace, and forget all that went before.

    Each is yielded when the next starts. So it is whole, unless the next lies within it.
    """
    parser: Any = XMLPullParser(["start"])
    root = None
    latest = None
    held = 0
    streamed = 0
    since_tag = 0  # bytes
    while piece := stream.read(_PIECE):
        since_tag += len(piece)
        if since_tag > MAX_LINE:  # expat reads an unfinished tag anew with each piece
            raise over_limit(MAX_LINE, "bytes in one text")
        parser.feed(piece)
        for _, element in parser.read_events():
            since_tag = 0
            held += 1
            if root is None:
                root = element
            if local_name(element.tag) in names:
                if latest is not None:
                    yield local_name(latest.tag), latest
                latest = element
                held = 0
                streamed += 1
        if held > _MAX_ELEMENTS_HELD:
            raise over_limit(_MAX_ELEMENTS_HELD, "entries")
        if streamed > MAX_STREAMED:
            raise over_limit(MAX_STREAMED, "rows or texts")
        if root is not None:
            _forget_all_before(latest, root)
    parser.close()
    if latest is not None:
        yield local_name(latest.tag), latest


def _forget_all_before(latest: Element | None, element: Element) -> None:
    """Of the children of an element that is still open, only the last can be open too."""
    for _ in range(_MAX_DEPTH):
        if element is latest or len(element) == 0:
            return
        del element[:-1]
        element = element[0]
    raise over_limit(_MAX_DEPTH, "levels")


def over_limit(limit: int, what: str) -> InputError:
    return InputError(f"a part of the workbook is over the limit of {limit:,} {what}")
