"""The lines of a source file and of the files that it includes, each with its place."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from legacyfit._errors import InputError
from legacyfit._files import StrPath, read_text

MAX_BYTES = 20_000_000
MAX_LINES = 500_000
MAX_INCLUDE_DEPTH = 20

_INCLUDE = re.compile(r"""\s*(?:#\s*)?include\s*(['"])(?P<name>.+?)\1""", re.IGNORECASE)


class Place(NamedTuple):
    """A line of one of the user's files."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"

    def marker(self) -> str:
        """Return the line that makes gfortran count what follows from this place."""
        escaped = re.sub(r'[\\"]', r"\\\g<0>", self.file)
        return f'# {self.line} "{escaped}"'


class Line(NamedTuple):
    place: Place
    text: str


def read_lines(path: StrPath, folders: Sequence[str] = ()) -> list[Line]:
    """Return the lines of a file, with each INCLUDE replaced by the lines that it names."""
    lines = list(islice(_lines(Path(path), folders, depth=0), MAX_LINES + 1))
    if len(lines) > MAX_LINES:
        raise InputError(f"{path}: the source is longer than the limit of {MAX_LINES:,} lines")
    return lines


def _lines(path: Path, folders: Sequence[str], depth: int) -> Iterator[Line]:
    name = "".join(letter if letter.isprintable() else "?" for letter in str(path))
    texts = read_text(path, max_bytes=MAX_BYTES).replace("\f", "").split("\n")
    for number, text in enumerate(texts, start=1):
        place = Place(name, number)
        include = _INCLUDE.match(text)
        # A file that is not there is left to the compiler: it may be one of its own.
        included = _find(include["name"], path.parent, folders) if include else None
        if included is None:
            yield Line(place, text)
        elif depth < MAX_INCLUDE_DEPTH:
            yield from _lines(included, folders, depth + 1)
        else:
            raise InputError(f"{place}: INCLUDE is nested more than {MAX_INCLUDE_DEPTH} deep")


def _find(name: str, home: Path, folders: Sequence[str]) -> Path | None:
    """Look beside the including file, in the current folder, in `folders`. Case may differ."""
    for folder in (home, Path(), *map(Path, folders)):
        for spelling in (name, name.lower(), name.upper()):
            if os.path.isfile(folder / spelling):
                return folder / spelling
    return None
