"""A problem's YAML file, and its tables of tab-separated values."""

import csv
import io
import math
import os
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from legacyfit._checks import suggestion
from legacyfit._errors import InputError
from legacyfit._files import StrPath, read_text
from odeparest_py._petab.names import IDENTIFIER, own_name, written

MAX_BYTES = 50_000_000  # of a model or a table
_MAX_INDEX_BYTES = 1_000_000

_LISTS = "sbml_files", "condition_files", "observable_files", "measurement_files"
_PICTURES = "visualization_files"  # they have no bearing on the fit


class Files(NamedTuple):
    """The paths of a problem's files."""

    problem: str
    model: str
    parameters: list[str]
    conditions: list[str]
    observables: list[str]
    measurements: list[str]
    pictures: list[str]

    @property
    def paths(self) -> list[str]:
        tables = self.parameters + self.conditions + self.observables + self.measurements
        return [self.problem, self.model, *tables, *self.pictures]


class Row(NamedTuple):
    """A line of a table. A cell that is empty, NaN or absent reads as ""."""

    path: str
    line: int
    cells: dict[str, str]

    def text(self, column: str) -> str:
        cell = self.cells.get(column, "")
        if cell.lower() == "nan":
            return ""
        return cell

    def place(self, column: str) -> str:
        return f"{self.path}, line {self.line}, column {column}"

    def error(self, column: str, cause: str) -> InputError:
        return InputError(f"{self.place(column)}: {cause}")

    def identifier(self, column: str) -> str:
        if not IDENTIFIER.fullmatch(self.text(column)):
            raise self.error(column, f"{self.text(column)!r} is not an identifier")
        return self.text(column)

    def choice(self, column: str, choices: Sequence[str]) -> str:
        """Return one of the `choices`; an empty cell is the first."""
        word = self.text(column) or choices[0]
        if word not in choices:
            raise self.error(column, f"{word!r} is not supported, only {', '.join(choices)}")
        return word

    def number(self, column: str, default: float | None = None) -> float:
        """Return a number, which may be infinite."""
        if default is not None and not self.text(column):
            return default
        return self._number(column, self.text(column))

    def numbers(self, column: str) -> list[float]:
        return [self._number(column, item) for item in self._items(column)]

    def values(self, column: str, known: Collection[str]) -> list[str]:
        """Return a list of finite numbers and `known` parameters, each as a formula."""
        return [self._value(column, item, known) for item in self._items(column)]

    def _items(self, column: str) -> list[str]:
        if not self.text(column):
            return []
        return [item.strip() for item in self.text(column).split(";")]

    def _value(self, column: str, item: str, known: Collection[str]) -> str:
        if not IDENTIFIER.fullmatch(item):
            number = self._number(column, item)
            if math.isinf(number):
                raise self.error(column, f"{item!r} is not a finite number")
            return repr(number)
        if own_name(item) not in known:
            raise self.error(column, f"{item!r} is not a parameter{suggestion(item, known)}")
        return written(own_name(item))

    def _number(self, column: str, text: str) -> float:
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if math.isnan(number):
            raise self.error(column, f"{text!r} is not a number")
        return number


def read_index(path: StrPath) -> Files:
    """Read the YAML file, which names the others."""
    path = os.fspath(path)
    index = _load(path)
    version = index["format_version"]
    if not isinstance(version, str | int | float):
        raise InputError(f"{path}: format_version must be a number")
    if str(version).partition(".")[0] != "1":
        raise InputError(f"{path}: PEtab version {version} is not supported, only version 1")
    problems = index.get("problems")
    if not (isinstance(problems, list) and problems and isinstance(problems[0], dict)):
        raise InputError(f"{path}: problems must list the files of a problem")
    if len(problems) > 1:
        raise InputError(f"{path}: several problems in one file are not supported")
    [problem] = problems
    _refuse_other_keys(path, index, ["format_version", "parameter_file", "problems"])
    _refuse_other_keys(path, problem, [*_LISTS, _PICTURES])
    models, conditions, observables, measurements = (_paths(path, problem, key) for key in _LISTS)
    if len(models) > 1:
        raise InputError(f"{path}: several models in one problem are not supported")
    pictures = []
    if problem.get(_PICTURES):
        pictures = _paths(path, problem, _PICTURES)
    parameters = _paths(path, index, "parameter_file")
    return Files(path, models[0], parameters, conditions, observables, measurements, pictures)


def _load(path: str) -> dict[Any, Any]:
    try:
        index = yaml.safe_load(read_text(path, max_bytes=_MAX_INDEX_BYTES))
    except yaml.YAMLError as error:
        cause = " ".join(str(error).replace('in "<unicode string>", ', "at ").split())
        raise InputError(f"{path}: this is not valid YAML: {cause}") from None
    except RecursionError:
        raise InputError(f"{path}: the YAML is nested too deeply") from None
    if not isinstance(index, dict) or "format_version" not in index:
        raise InputError(f"{path}: this is not a PEtab problem, since it has no format_version")
    return index


def _refuse_other_keys(path: str, entries: dict[Any, Any], known: list[str]) -> None:
    for key, value in entries.items():
        if value and key not in known:
            raise InputError(f"{path}: {key!r} is not supported{suggestion(key, known)}")


def _paths(path: str, entries: dict[Any, Any], key: str) -> list[str]:
    names = entries.get(key)
    if isinstance(names, str):
        names = [names]
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise InputError(f"{path}: {key} must name one file or more")
    return [os.fspath(Path(path).parent / name) for name in names]


def read_rows(paths: Sequence[str], required: Sequence[str]) -> Iterator[Row]:
    """Yield the rows of the tables of one kind, which must have the `required` columns."""
    for path in paths:
        lines = _lines(path)
        _, headings = next(lines, (1, []))
        _check_headings(path, headings, required)
        for line, cells in lines:
            named = dict(zip(headings, cells, strict=False))
            if any(cells[len(headings) :]) or named.pop("", ""):
                raise InputError(f"{path}, line {line}: there is a cell without a heading")
            yield Row(path, line, named)


def rows_by_identifier(paths: Sequence[str], required: Sequence[str]) -> dict[str, Row]:
    """Return the rows by their cell in the first of the `required` columns."""
    column = required[0]
    rows: dict[str, Row] = {}
    for row in read_rows(paths, required):
        identifier = row.identifier(column)
        if identifier in rows:
            raise row.error(column, f"{identifier!r} is defined twice")
        rows[identifier] = row
    return rows


def _lines(path: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each line that is not blank."""
    text = io.StringIO(read_text(path, max_bytes=MAX_BYTES))
    reader = csv.reader(text, delimiter="\t", strict=True)
    try:
        for raw_cells in reader:
            cells = [cell.strip() for cell in raw_cells]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


def _check_headings(path: str, headings: list[str], required: Sequence[str]) -> None:
    for heading in required:
        if heading not in headings:
            raise InputError(f"{path}: there is no column {heading}; tabs must separate the cells")
    seen = set()
    for heading in filter(None, headings):
        if heading in seen:
            raise InputError(f"{path}: there are two columns {heading}")
        seen.add(heading)
