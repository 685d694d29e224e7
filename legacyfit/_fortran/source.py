"""A source file made ready for the compiler, and what it defines, uses and calls."""

import functools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from legacyfit._files import StrPath
from legacyfit._fortran.compiler import preprocess
from legacyfit._fortran.declarations import Unit, units_of
from legacyfit._fortran.dialects import STANDARD, Dialect, translated
from legacyfit._fortran.forms import is_free_form, join_cards, join_free_lines, source_text
from legacyfit._fortran.lines import Line, Place, read_lines
from legacyfit._fortran.statements import Statement, list_items

_DIRECTIVE = re.compile(r"#\s*[a-z]")
_MODULE = re.compile(r"MODULE(\w+)$")
_USE = re.compile(r"(?:USE(?:,\w+)?(?:::)?|SUBMODULE\()(\w+)(?:$|[,:)])")
_INTERFACE = re.compile(r"(END)?(?:ABSTRACT)?INTERFACE\w*(?:\(.*\))?$")
_ROUTINE = re.compile(
    r"(?:(?:RECURSIVE|PURE|ELEMENTAL)*SUBROUTINE|ENTRY|(?!END|CALL)[^']{0,80}?FUNCTION(?=\w+\())"
    r"(\w+)(?:\([\w$,*]*\)(?:(?:RESULT|BIND)\(.*\))?)?$"
)


@dataclass(frozen=True)
class Source:
    """The statements of one file. All names are in capitals."""

    name: str
    statements: list[Statement]
    free_form: bool
    flags: tuple[str, ...]

    @functools.cached_property
    def text(self) -> str:
        """What the compiler is given."""
        return source_text(self.statements, self.free_form)

    @functools.cached_property
    def units(self) -> list[Unit]:
        return units_of(self.statements)

    @functools.cached_property
    def modules(self) -> set[str]:
        """The modules that the file defines."""
        return self._names(_MODULE)

    @functools.cached_property
    def used_modules(self) -> set[str]:
        return self._names(_USE)

    @functools.cached_property
    def routines(self) -> dict[str, Place]:
        """The subroutines and functions that the file defines, not merely declares."""
        routines = {}
        depth = 0
        for statement in self.statements:
            if interface := _INTERFACE.match(statement.code):
                depth += -1 if interface[1] else 1
            elif depth == 0 and (header := _ROUTINE.match(statement.code)):
                routines[header[1]] = statement.place
        return routines

    def mentions(self, name: str) -> bool:
        """Tell whether the file may refer to `name`; without blanks, one cannot be sure."""
        return name in self._code.replace(f"/{name}/", "")

    def calls(self, name: str) -> Iterator[tuple[Place, list[str]]]:
        """Yield the place of each CALL of a subroutine, and its arguments."""
        pattern = re.compile(rf"(?:IF\(.*\))?CALL{re.escape(name)}(?:\((.*)\))?")
        for statement in self.statements:
            if call := pattern.fullmatch(statement.code):
                yield statement.place, list_items(call[1] or "")

    def may_be_a_routine(self, name: str) -> bool:
        """Tell whether anything in the file could make `name` a routine and not a variable."""
        name = re.escape(name)
        signs = rf"^(EXTERNAL(.*\W)?{name}\b|USE|INTERFACE|CONTAINS$|PROCEDURE)|CALL{name}\b"
        return re.search(signs, self._code, re.MULTILINE) is not None

    @functools.cached_property
    def _code(self) -> str:
        return "\n".join(statement.code for statement in self.statements)

    def _names(self, pattern: re.Pattern[str]) -> set[str]:
        matches = (pattern.match(statement.code) for statement in self.statements)
        return {match[1] for match in matches if match}


def read_sources(
    paths: Sequence[StrPath], dialect: Dialect, folders: Sequence[str] = ()
) -> list[Source]:
    """Read the user's files together, since what a name means in one may be defined in another."""
    sources = [_source(str(path), _preprocessed(path, folders), dialect) for path in paths]
    files = translated([(source.statements, source.free_form) for source in sources], dialect)
    return [replace(source, statements=new) for source, new in zip(sources, files, strict=True)]


def _preprocessed(path: StrPath, folders: Sequence[str]) -> list[Line]:
    lines = read_lines(path, folders)
    if any(_DIRECTIVE.match(line.text) for line in lines):
        return preprocess(lines)
    return lines


def shim_source(name: str, text: str) -> Source:
    """Read free-form source of ours."""
    file = f"legacyfit_{name.lower()}.f90"
    numbered = enumerate(text.split("\n"), start=1)
    return _source(file, [Line(Place(file, number), line) for number, line in numbered], STANDARD)


def _source(name: str, lines: list[Line], dialect: Dialect) -> Source:
    free_form = is_free_form(name, lines)
    joined = join_free_lines(lines) if free_form else join_cards(dialect.cards(lines))
    statements = [statement for group in joined for statement in group.split(dialect.separators)]
    flags = dialect.flags
    # Static storage would keep a local array allocated from one call to the next.
    is_modern = free_form or any("ALLOCATABLE" in statement.code for statement in statements)
    if dialect.static_storage and not is_modern:
        flags += ("-fno-automatic",)
    return Source(name, statements, free_form, flags)
