"""FORMAT statements that are used for text."""

import functools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from legacyfit._errors import InputError
from legacyfit._fortran.declarations import Unit
from legacyfit._fortran.dialects.rewriting import (
    expanded,
    quoted,
    split_condition,
    with_declarations,
)
from legacyfit._fortran.statements import BRACKETS, LITERALS, NAME, Statement, item_spans

_TRANSFER = re.compile(
    rf"(?P<keyword>READ|WRITE|PRINT)(?P<bracket>\((?:[^,()]|{BRACKETS})+,(?:FMT=)?)?(?P<label>\d+)"
    r"(?(bracket)(?:,[^()]*)?\),?|(?:,|$))"
)
_SHORTEST_WORD = 4  # characters; narrower fields take text apart on any machine
_DATA_FIELD = re.compile(r"(?<!T)(\d*)[IFEDGALOZ]\d+(?:\.\d+)?")


class _Transfer(NamedTuple):
    """A READ, WRITE or PRINT whose FORMAT has a label. Its list follows `head`."""

    statement: Statement
    head: re.Match[str]

    @property
    def label(self) -> int:
        return int(self.head["label"])

    @property
    def reads(self) -> bool:
        return self.head["keyword"] == "READ"


def _transfer(statement: Statement) -> _Transfer | None:
    head = _TRANSFER.match(statement.code)
    if head and not statement.is_assignment:
        return _Transfer(statement, head)
    return None


def _transfers(unit: Unit) -> list[_Transfer]:
    return list(filter(None, (_transfer(split_condition(s)[1]) for s in unit.statements)))


def _formats_of(unit: Unit, transfers: Iterable[_Transfer]) -> dict[int, Statement]:
    labels = {transfer.label for transfer in transfers}
    formats = (s for s in unit.statements if s.label and s.code.startswith("FORMAT("))
    return {int(each.label): each for each in formats if int(each.label) in labels}


def _formats_read(unit: Unit) -> dict[int, Statement]:
    return _formats_of(unit, (transfer for transfer in _transfers(unit) if transfer.reads))


@functools.lru_cache(maxsize=1)  # asked once for each value of a DATA statement
def characters_in_word(unit: Unit, name: str) -> int:
    """Return how many characters of a long text go into each element of a variable.

    Our word of 8 stands in for that of any machine, so an array that the routine reads or prints
    with 12A6 holds 6. IBM's sizes are the true ones.
    """
    size = unit.type_of(name).size
    if not unit.has_wide_words or name not in unit.arrays:
        return size
    listed = re.compile(rf"(?<![\w$]){re.escape(name)}(?![\w$])")
    transfers = (t for t in _transfers(unit) if listed.search(t.statement.code[t.head.end() :]))
    codes = "".join(format_.code for format_ in _formats_of(unit, transfers).values())
    widest = max(map(int, re.findall(r"A(\d+)", codes)), default=size)
    is_repeated = re.search(rf"\dA{widest}\b", codes)
    if is_repeated and _SHORTEST_WORD <= widest < size:
        return widest
    return size


def check_text_fields(unit: Unit) -> list[Statement]:
    """Refuse to read more characters than a word holds, as a machine of longer words could."""
    if all(type_.name != "CHARACTER" for type_ in unit.types.values()):
        for format_ in _formats_read(unit).values():
            for width in map(int, re.findall(r"A(\d+)", format_.code)):
                if width > unit.word:
                    raise InputError(
                        f"{format_.place}: reading with A{width} would lose text, "
                        f"since a word holds {unit.word} characters"
                    )
    return unit.statements


def read_into_hollerith(unit: Unit) -> list[Statement]:
    """A READ put text into the Hollerith fields of its FORMAT, for a later WRITE to print.

    Such a FORMAT becomes a character variable, and the READ fills parts of that. If nothing prints
    the text, the READ skips it.
    """
    formats = {label: each for label, each in _formats_read(unit).items() if "'" in each.code}
    printed = formats.keys() & {each.label for each in _transfers(unit) if not each.reads}

    def rewritten(statement: Statement) -> list[str]:
        transfer = _transfer(statement)
        if transfer is None or transfer.label not in formats:
            return []
        format_ = formats[transfer.label]
        label = transfer.head.span("label")
        if not transfer.reads:
            return [statement.edited((*label, _variable(transfer.label))).text]
        if transfer.label not in printed:
            return [statement.edited((*label, quoted(_with_fields(format_, "{0}X")))).text]
        head = replace(statement, text=statement.excerpt(0, transfer.head.end()))
        head = head.edited((*label, quoted(_with_fields(format_, "A{0}"))))
        comma = "" if transfer.head[0].endswith((",", ")")) else ","
        return [head.text + comma + ",".join(_list_with_fields(unit, transfer, format_))]

    declarations = []
    for label in sorted(printed):
        text = _with_fields(formats[label], "{0}H{1}")
        name = _variable(label)
        declarations += [f"CHARACTER*{len(text.encode())} {name}", f"DATA {name} /{quoted(text)}/"]
    return with_declarations(unit, expanded(unit, rewritten), declarations)


def _variable(label: int) -> str:
    return f"LEGACYFIT_FORMAT_{label}"


def _pieces(format_: Statement) -> Iterator[tuple[str, str]]:
    """Yield the code before each Hollerith field, with a comma at each open end, and the text."""
    code = format_.code
    start = len("FORMAT")
    for field in re.finditer(f"{LITERALS}|$", code):
        before = code[start : field.start()]
        if start > len("FORMAT") and not before.startswith((",", ")", "/")):
            before = f",{before}"
        if field[0] and not before.endswith((",", "(", "/")):
            before += ","
        yield before, format_.literal(*field.span()) if field[0] else ""
        start = field.end()


def _with_fields(format_: Statement, field: str) -> str:
    """Return the format with `field`, filled with length and text, for each Hollerith field."""
    return "".join(
        before + (field.format(len(text.encode()), text) if text else "")
        for before, text in _pieces(format_)
    )


def _list_with_fields(unit: Unit, transfer: _Transfer, format_: Statement) -> list[str]:
    """Return the READ's list, with a part of the format's variable for each Hollerith field."""
    statement = transfer.statement
    items = [statement.code[a:b] for a, b in item_spans(statement.code, transfer.head.end())]
    *pieces, (tail, _) = _pieces(format_)
    listed = []
    length = 0
    for before, text in pieces:
        count = _data_fields(before)
        if "(" in before[not length :] or not _are_single_values(unit, items[:count], count):
            raise _too_intricate(statement, format_)
        length += len(f"{before}{len(text.encode())}H{text}".encode())
        part = f"{_variable(transfer.label)}({length - len(text.encode()) + 1}:{length})"
        listed += [*items[:count], part]
        items = items[count:]
    # A list that outlasts the format starts it again, unless it ends in a group.
    if "(" not in tail and not _ends_within(unit, items, _data_fields(tail)):
        raise _too_intricate(statement, format_)
    return listed + items


def _data_fields(code: str) -> int:
    return sum(int(repeat or 1) for repeat in _DATA_FIELD.findall(code))


def _are_single_values(unit: Unit, items: list[str], count: int) -> bool:
    return len(items) == count and not any(i in unit.arrays or i.startswith("(") for i in items)


def _ends_within(unit: Unit, items: list[str], fields: int) -> bool:
    is_plain = all(re.match(NAME, item) for item in items)
    return is_plain and sum(map(unit.size_of, items)) <= fields


def _too_intricate(statement: Statement, format_: Statement) -> InputError:
    return InputError(
        f"{statement.place}: cannot tell when this READ reaches the Hollerith text of FORMAT "
        f"{format_.label}; give it a FORMAT of its own"
    )
