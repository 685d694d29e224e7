"""The doses, inputs and conditions of an ODE fit, from tables beside the data."""

import math
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from legacyfit._checks import suggestion
from legacyfit._cli.fit import request
from legacyfit._cli.fit.request import GROUP
from legacyfit._errors import InputError
from legacyfit._formula import parse
from legacyfit._table import Dialect, Table, Wanted
from legacyfit._table.cells import NUMBER, cell_at, counted_rows, is_missing, shown
from legacyfit._table.labels import comparable

_TIME = "--time"  # the name of that column in a further table
_ALL = ""  # in place of a label: for every group


class Experiments:
    """Collects the settings of each group. Only tables can give the `unexplained` names."""

    def __init__(
        self,
        arguments: Namespace,
        data: Table,
        used: request.Mask,
        time: str,
        keywords: dict[str, Any],
        unexplained: Sequence[str],
    ) -> None:
        self._arguments, self._data, self._used = arguments, data, used
        self._states, self._constants = list(keywords["model"]), list(keywords["constants"])
        self._common, self._unexplained = keywords, list(unexplained)
        self._settings: dict[str, dict[str, Any]] = defaultdict(dict)
        self._notices: list[str] = []
        labels = data.columns[GROUP][used] if GROUP in data.columns else ()
        self._labels = {comparable(label): label for label in dict.fromkeys(labels)}
        headings = {
            name: cell_at(data.layout.headings, place) for name, place in data.layout.places.items()
        }
        self._synonyms = {
            _TIME: [headings[time], *[time] * (not time.isdigit()), "time", "t"],
            GROUP: [headings.get(GROUP, ""), arguments.group or ""],
        }

    def read(self, notices: list[str]) -> dict[str, Any]:
        """Return the further arguments for `fit`."""
        arguments = self._arguments
        if constants := [name for name in self._unexplained if name in self._data.columns]:
            self._take_conditions(self._data, constants)
            listed = ", ".join(constants)
            notices.append(
                f"{listed}: not in --start, so taken as constant from the table's column"
            )
        if arguments.doses:
            self._read_doses(arguments.doses)
        if arguments.conditions:
            self._read_conditions(arguments.conditions)
        for path in arguments.inputs or ():
            self._read_inputs(path)
        notices += self._notices

        common = self._settings.pop(_ALL, {})
        for own in self._settings.values():
            if "doses" in own:  # in `fit`, a group's own doses replace the common ones
                own["doses"] += common.get("doses", [])
        for key in common.keys() & {"initial", "constants"}:
            common[key] = self._common[key] | common[key]
        return common | {"conditions": dict(self._settings) or None}

    def _read_doses(self, path: str) -> None:
        amounts = ["amount", *self._states]
        table = self._open(path, Wanted([_TIME], any_of=amounts, optional=["state"]), amounts)
        is_long = "amount" in table.columns and "amount" not in self._states
        if is_long and "state" not in table.columns and len(self._states) > 1:
            raise table.error("amount", 0, "a column named state must say where each amount goes")
        for label, row in self._rows(table):
            for name in ["amount"] if is_long else table.columns.keys() & self._states:
                if (amount := self._amount(table, name, row)) is not None:
                    state = self._state(table, row) if is_long else name
                    dose = self._time(table, row), state, amount
                    self._settings[label].setdefault("doses", []).append(dose)
        if _ALL not in self._settings or "doses" not in self._settings[_ALL]:
            undosed = [one for one in self._labels.values() if "doses" not in self._settings[one]]
            if undosed:
                self._notices.append(table.place.says(f"no doses for {', '.join(undosed[:12])}"))

    def _read_conditions(self, path: str) -> None:
        if not self._labels:
            raise InputError(
                "--conditions needs --group, the column that labels each row's data set"
            )
        names = ["t0", *self._states, *self._constants, *self._unexplained]
        table = self._open(path, Wanted([GROUP], any_of=names), names[1:])
        self._take_conditions(table, [name for name in names if name in table.columns])

    def _take_conditions(self, table: Table, names: list[str]) -> None:
        for label, row in self._rows(table):
            for name in names:
                if (value := self._amount(table, name, row)) is not None:
                    own = self._settings[label]
                    if name != "t0":
                        own = own.setdefault("initial" if name in self._states else "constants", {})
                    if own.setdefault(name, value) != value:
                        cause = f"{name} was {own[name]} in an earlier row, and so is no constant"
                        hints = "a parameter needs --start, and a measured input --inputs"
                        raise table.error(name, row, f"{cause}; {hints}")
        self._unexplained = [name for name in self._unexplained if name not in names]

    def _read_inputs(self, path: str) -> None:
        if not self._unexplained:
            raise InputError(f"--inputs: the formulas have no name left for a column of {path}")
        table = self._open(path, Wanted([_TIME], any_of=self._unexplained), [])
        names = [name for name in self._unexplained if name in table.columns]
        for label, row in self._rows(table):
            for name in names:
                if not math.isnan(value := table.columns[name][row]):
                    inputs = self._settings[label].setdefault("inputs", {})
                    times, known = inputs.setdefault(name, ([], []))
                    if times and self._time(table, row) < times[-1]:
                        raise table.error(_TIME, row, "the times of an input must not go back")
                    times.append(self._time(table, row))
                    known.append(value)
        self._unexplained = [name for name in self._unexplained if name not in names]

    def _open(self, path: str, wanted: Wanted, may_be_formulas: Sequence[str]) -> Table:
        wanted = wanted._replace(
            optional=[
                *wanted.optional,
                *[GROUP] * (bool(self._labels) and GROUP not in wanted.required),
            ],
            headings={name: first for name, (first, *_) in self._synonyms.items()},
            synonyms=self._synonyms,
            text=[GROUP, *["state"] * ("state" in wanted.optional)],
            hint="the headings are the names in the formulas",
        )
        try:
            table = request.open_further_table(self._arguments, path, wanted, self._data)
        except InputError:
            if not may_be_formulas or path == "-":
                raise
            as_text = wanted._replace(text=[*wanted.text, *may_be_formulas])
            table = request.open_further_table(self._arguments, path, as_text, self._data)
        self._notices += table.notices
        places = table.layout.places.values()
        if unread := [
            shown(h) for at, h in enumerate(table.layout.headings) if h and at not in places
        ]:
            self._notices.append(table.place.says(f"not read: {', '.join(unread[:12])}"))
        if self._labels and GROUP not in table.columns:
            self._notices.append(table.place.says("no column of groups, so it holds for each"))
        return table

    def _rows(self, table: Table) -> Iterator[tuple[str, int]]:
        """Yield each row with its group's label, as the data spell it."""
        rows = np.flatnonzero(self._used) if table is self._data else np.arange(len(table.lines))
        strangers = []
        for row in rows.tolist():
            label = table.columns[GROUP][row] if GROUP in table.columns else _ALL
            if label == _ALL or table is self._data:
                yield label, row
            elif comparable(label) in self._labels:
                yield self._labels[comparable(label)], row
            else:
                strangers.append(row)
        if strangers:
            label, (count, where) = (
                table.columns[GROUP][strangers[0]],
                counted_rows(table.lines[strangers].tolist()),
            )
            cause = (
                f"the data have no group {shown(label)}{suggestion(label, self._labels.values())}"
            )
            if len(strangers) == rows.size:
                raise table.error(GROUP, strangers[0], cause)
            self._notices.append(table.place.says(f"passed over {count} ({where}): {cause}"))

    def _amount(self, table: Table, name: str, row: int) -> float | str | None:
        """Return a cell's number or formula; None if it is empty."""
        cell = table.columns[name][row]
        if not isinstance(cell, str):
            return None if math.isnan(cell) else float(cell)
        if is_missing(cell, Dialect()):
            return None
        if NUMBER.fullmatch(cell) and "," in cell:
            raise table.error(name, row, "among formulas, a number takes a decimal point")
        try:
            formula = parse(cell, "this cell")
        except InputError as error:
            raise table.error(name, row, str(error)) from None
        known = {*request.parameter_names(self._common), *self._constants, *self._unexplained}
        self._unexplained += [other for other in formula.names if other not in known]
        return formula.text

    def _time(self, table: Table, row: int) -> float:
        if math.isnan(time := table.columns[_TIME][row]):
            raise table.error(_TIME, row, "this row has no time")
        return float(time)

    def _state(self, table: Table, row: int) -> str:
        state = table.columns["state"][row] if "state" in table.columns else self._states[0]
        if state not in self._states:
            hint = suggestion(state, self._states)
            raise table.error("state", row, f"{shown(state)} is not a state{hint}")
        return state
