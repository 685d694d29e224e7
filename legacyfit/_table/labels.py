"""Columns of text, and the conditions by which rows are selected."""

import operator
import re
from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats
from legacyfit._errors import InputError, Option
from legacyfit._table.cells import NUMBER, Dialect, number_of, shown

_CONDITION = re.compile(r"\s*(`[^`]+`|[^<>!=]+?)\s*(==?|!=|<=?|>=?)\s*(.*?)\s*")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class TextColumn:
    """A column that is read a batch at a time. Equal labels share one string."""

    def __init__(self, dialect: Dialect) -> None:
        self._missing = dialect.missing
        self._labels: dict[str, int] = {}
        self._numbers = array("i")

    def append(self, cells: Sequence[str]) -> None:
        for cell in set(cells):
            self._labels.setdefault(cell, len(self._labels))
        self._numbers.extend(map(self._labels.__getitem__, cells))

    def finish(self) -> NDArray[Any]:
        labels = ["" if label in self._missing else label for label in map(str.strip, self._labels)]
        return np.array(labels, object)[np.frombuffer(self._numbers, "i")]


class Condition(NamedTuple):
    """`column` equals one of the values separated by commas, or none, or compares to a number."""

    column: str
    relation: str
    value: str

    @property
    def compares(self) -> bool:
        return self.relation in _COMPARISONS

    def holds_of_numbers(self, values: Floats) -> NDArray[np.bool_]:
        return _COMPARISONS[self.relation](values, number_of(self.value))

    def holds_of_text(self, cells: Sequence[str]) -> NDArray[np.bool_]:
        values = {comparable(value) for value in (self.value, *self.value.split(","))}
        equal = {cell for cell in set(cells) if comparable(cell) in values}
        is_equal = np.fromiter(map(equal.__contains__, cells), bool, len(cells))
        if self.relation == "!=":
            return ~is_equal
        return is_equal


def read_condition(text: str) -> Condition:
    match = _CONDITION.fullmatch(text)
    if match is None:
        raise InputError(Option("where", text), " must have the form state=treated or time<10")
    value = re.sub(r"^([\"'])(.*)\1$", r"\2", match[3])
    condition = Condition(match[1].strip("`"), match[2], value)
    if condition.compares and not NUMBER.fullmatch(value):
        raise InputError(Option("where", text), f": {shown(value)} is not a number")
    return condition


def comparable(text: str) -> str | float:
    """Return a label in a form in which 2 equals 2.0."""
    text = text.strip()
    if NUMBER.fullmatch(text):
        return number_of(text)
    return text
