"""Read the deck's own FORMAT, and work out where it puts each value of an observation.

The `fortranformat` package will not do: it names no columns, reads ``nan`` and ``1_0`` as numbers,
and treats a trimmed card otherwise than a padded one.
"""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from legacyfit._errors import InputError

MAX_NUMBER = 1000  # as a repeat count, a width or a column
MAX_DEPTH = 20
MAX_STEPS = 100_000  # descriptors obeyed for one observation

_ITEM = re.compile(
    r"""  (?P<scale>[-+]?[0-9]+)P
        | (?P<repeat>[0-9]*) (?: (?P<real>[FEDG]) (?P<width>[0-9]+) \. (?P<decimals>[0-9]+)
                               | (?P<simple>[(/X]) )
        | (?P<tab>T[LR]?) (?P<column>[0-9]+)
        | (?P<plain>B[NZ]|[):,])""",
    re.VERBOSE,
)


class Field(NamedTuple):
    """Where one value stands; `card` and `start` count from 0."""

    card: int
    start: int
    width: int
    decimals: int = 0  # where the point is not punched
    scale: int = 0  # kP
    blanks_are_zeros: bool = True


class Layout(NamedTuple):
    """What one READ takes: its fields, and how many cards it uses up."""

    fields: list[Field]
    cards: int


class _Edit(NamedTuple):
    """A descriptor, or with the code "(" a group of them."""

    code: str
    repeat: int = 1
    size: int = 0
    decimals: int = 0
    inner: tuple["_Edit", ...] = ()


def layout_of(text: str, values: int) -> Layout:
    """Follow the FORMAT on a card for one READ of so many real values."""
    fields: list[Field] = []
    edits = _parse(text)
    if not _reads_values(edits):
        raise InputError("the FORMAT has no field for a value")
    card = column = scale = 0
    zeros = True
    for edit in itertools.islice(_sequence(edits), MAX_STEPS):
        if len(fields) == values and edit.code in ("F", ":", ")"):
            return Layout(fields, card + 1)
        match edit.code:
            case "F":
                fields.append(Field(card, column, edit.size, edit.decimals, scale, zeros))
                column += edit.size
            case "/" | ")":
                card, column = card + 1, 0
            case "T":
                column = edit.size - 1
            case "TR":
                column += edit.size
            case "TL":
                column = max(column - edit.size, 0)
            case "P":
                scale = edit.size
            case "BN" | "BZ":
                zeros = edit.code == "BZ"
    raise InputError(
        f"the FORMAT gives only {len(fields)} of an observation's {values} values"
        f" within the limit of {MAX_STEPS:,} descriptors"
    )


def _reads_values(edits: tuple[_Edit, ...]) -> bool:
    return any(edit.code == "F" or _reads_values(edit.inner) for edit in edits)


def _sequence(edits: tuple[_Edit, ...]) -> Iterator[_Edit]:
    """The descriptors without end. A ")" is the last bracket, which reverts to the last group."""
    last_group = max((i for i, edit in enumerate(edits) if edit.code == "("), default=0)
    for part in itertools.chain([edits], itertools.repeat(edits[last_group:])):
        yield from _expanded(part)
        yield _Edit(")")


def _expanded(edits: tuple[_Edit, ...]) -> Iterator[_Edit]:
    for edit in edits:
        for _ in range(edit.repeat):
            yield edit
            yield from _expanded(edit.inner)


def _parse(card: str) -> tuple[_Edit, ...]:
    """Blanks mean nothing in a FORMAT, and neither does what follows its last bracket."""
    text = "".join(card.upper().split())
    if not text.startswith("("):
        raise InputError(f"expected a FORMAT such as (3F10.0), but found {card.strip()[:20]!r}")
    groups: list[tuple[int, list[_Edit]]] = []
    position = 0
    while item := _ITEM.match(text, position):
        position = item.end()
        edit = _edit(item)
        if edit.code == "(":
            if len(groups) == MAX_DEPTH:
                raise InputError(f"the FORMAT nests deeper than the limit of {MAX_DEPTH}")
            groups.append((edit.repeat, []))
        elif edit.code == ")":
            repeat, inner = groups.pop()
            if not groups:
                return tuple(inner)
            groups[-1][1].append(_Edit("(", repeat, inner=tuple(inner)))
        elif edit.code != ",":
            groups[-1][1].append(edit)
    if position == len(text):
        raise InputError("the FORMAT lacks a closing bracket")
    culprit = re.split("[,/()]", text[position:])[0][:20]
    raise InputError(
        f"the FORMAT has {culprit!r}, which cannot read the data;"
        " every value is real, and needs Fw.d, Ew.d, Dw.d or Gw.d"
    )


def _edit(item: re.Match[str]) -> _Edit:
    def number(name: str, least: int = 1) -> int:
        value = int(item[name] or 1)
        if not least <= value <= MAX_NUMBER:
            limits = f"from {least} to the limit of {MAX_NUMBER}"
            raise InputError(f"in the FORMAT's {item[0][:20]!r}, a number is not {limits}")
        return value

    if item["scale"]:
        return _Edit("P", size=number("scale", -MAX_NUMBER))
    if item["real"]:  # on input, the four are alike
        return _Edit("F", number("repeat"), number("width"), number("decimals", 0))
    if item["simple"] == "X":
        return _Edit("TR", size=number("repeat"))
    if item["simple"]:
        return _Edit(item["simple"], number("repeat"))
    if item["tab"]:
        return _Edit(item["tab"], size=number("column"))
    return _Edit(item["plain"])
