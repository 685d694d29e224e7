"""The doses, inputs and conditions of an ODE fit, from tables beside the data."""

import math
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from legacyfit._checks import listed, suggestion
from legacyfit._cli.fit import tables
from legacyfit._cli.fit.request import parameter_names
from legacyfit._cli.fit.tables import GROUP
from legacyfit._errors import InputError
from legacyfit._formula import parse
from legacyfit._table import Dialect, Table, Wanted
from legacyfit._table.cells import NUMBER, cell_at, counted_rows, is_missing, shown
from legacyfit._table.labels import comparable
from legacyfit._table.names import without_unit

_TIME = "--time"  # the name of that column in a further table
_ALL = ""  # in place of a label: for every group
# Headings, some of them NONMEM's, that make a dose an infusion or a series.
_NOT_AT_ONCE = {"duration", "dur", "rate", "interval", "ii", "addl", "ss"}


class Experiments:
    """Collects the settings of each group. Only tables can give the `unexplained` names."""

    def __init__(
        self,
        arguments: Namespace,
        data: Table,
        used: tables.Mask,
        time: str,
        keywords: dict[str, Any],
        unexplained: Iterable[str],
    ) -> None:
        self.notices: list[str] = []
        self._arguments = arguments
        self._data = data
        self._used = used
        self._time_name = time
        self._common = keywords
        self._states = list(keywords["model"])
        self._constants = list(keywords["constants"])
        self._unexplained = list(dict.fromkeys(unexplained))
        self._settings: dict[str, dict[str, Any]] = defaultdict(dict)
        self._labels: dict[Any, str] = {}  # as the data spell them, by their comparable form
        self._synonyms = {_TIME: [data.heading(time), "time", "t"]}
        if not time.isdigit():
            self._synonyms[_TIME].insert(1, time)
        if GROUP in data.columns:
            labels = dict.fromkeys(data.columns[GROUP][used])
            self._labels = {comparable(label): label for label in labels}
            self._synonyms[GROUP] = [data.heading(GROUP), arguments.group or arguments.each]

    def read(self) -> dict[str, Any]:
        """Return the further arguments for `fit`."""
        arguments = self._arguments
        has_tables = arguments.doses or arguments.conditions or arguments.inputs
        if has_tables and arguments.group and arguments.each:
            raise InputError("further tables have one column of labels; give --group or --each")
        if constants := [name for name in self._unexplained if name in self._data.columns]:
            self._take_conditions(self._data, constants)
            notice = "not in --start, so taken as constant from the table's column"
            self.notices.append(f"{', '.join(constants)}: {notice}")
        if arguments.doses:
            self._read_doses(arguments.doses)
        if arguments.conditions:
            self._read_conditions(arguments.conditions)
        for path in arguments.inputs or ():
            self._read_inputs(path)

        common = self._settings.pop(_ALL, {})
        for own in self._settings.values():
            if "doses" in own:  # in `fit`, a group's own doses replace the common ones
                own["doses"] += common.get("doses", [])
        for key in common.keys() & {"initial", "constants"}:
            common[key] = self._common[key] | common[key]
        if self._settings:
            common["conditions"] = dict(self._settings)
        return common

    def _read_doses(self, path: str) -> None:
        amounts = ["amount", *self._states]
        table = self._open(path, Wanted([_TIME], any_of=amounts, optional=["state"]), amounts)
        for heading in table.unread:
            if without_unit(heading).lower() in _NOT_AT_ONCE:
                cause = f"a dose is given once and at once, so {shown(heading)} cannot be used"
                advice = "write an infusion as --inputs, and a row for each repeated dose"
                raise InputError(table.place.says(f"{cause}; {advice}"))
        is_long = "amount" in table.columns and "amount" not in self._states
        if not is_long:
            amounts = [name for name in self._states if name in table.columns]
        elif "state" in table.columns or len(self._states) == 1:
            amounts = ["amount"]
        else:
            raise table.error("amount", 0, "a column named state must say where each amount goes")
        dosed = set()
        for label, row in self._rows(table):
            for name in amounts:
                amount = self._amount(table, name, row)
                if amount is not None:
                    state = self._state(table, row) if is_long else name
                    dose = self._time(table, row), state, amount
                    self._settings[label].setdefault("doses", []).append(dose)
                    dosed.add(label)
        undosed = [label for label in self._labels.values() if label not in dosed]
        if undosed and _ALL not in dosed:
            self.notices.append(table.place.says(f"no doses for {listed(undosed)}"))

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
                value = self._amount(table, name, row)
                if value is None:
                    continue
                earlier = self._entries_for(label, name).setdefault(name, value)
                if earlier != value:
                    cause = f"{name} was {earlier} in an earlier row, and so is no constant"
                    hints = "a parameter needs --start, and a measured input --inputs"
                    raise table.error(name, row, f"{cause}; {hints}")
        self._unexplained = [name for name in self._unexplained if name not in names]

    def _entries_for(self, label: str, name: str) -> dict[str, Any]:
        """Return the part of a group's settings to which this column belongs."""
        settings = self._settings[label]
        if name == "t0":
            return settings
        if name in self._states:
            return settings.setdefault("initial", {})
        return settings.setdefault("constants", {})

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
        optional = list(wanted.optional)
        if self._labels and GROUP not in wanted.required:
            optional.append(GROUP)
        wanted = wanted._replace(
            optional=optional,
            headings={name: synonyms[0] for name, synonyms in self._synonyms.items()},
            synonyms=self._synonyms,
            text=[GROUP, *wanted.optional],
            hint="the headings are the names in the formulas",
            group=GROUP,
        )
        try:
            table = tables.open_further_table(self._arguments, path, wanted, self._data)
        except InputError:
            if not may_be_formulas or path == "-":
                raise
            as_text = wanted._replace(text=[*wanted.text, *may_be_formulas])
            table = tables.open_further_table(self._arguments, path, as_text, self._data)
        self._check_columns(table)
        return table

    def _check_columns(self, table: Table) -> None:
        unread = listed([shown(heading) for heading in table.unread])
        other = unread or self._unnamed_labels(table)
        if self._labels and GROUP not in table.columns and other:
            heading = shown(self._data.heading(GROUP))
            cause = f"there is no column {heading} as in the data, and {other} may hold the groups"
            advice = f"name their column {heading}, or add an empty one if every row is for all"
            raise InputError(table.place.says(f"{cause}; {advice}"))
        shared = [heading for heading in table.unread if heading in self._data.headings]
        if shared and not self._labels:
            cause = f"{shown(shared[0])} is also in the data, and may tell their groups apart"
            raise InputError(table.place.says(f"{cause}; give it to --group, or remove it here"))
        has_moments = _TIME in table.columns and table.is_time(_TIME)
        if has_moments and not self._data.is_time(self._time_name):
            raise table.error(_TIME, 0, "this is a date or a clock time, but the data have numbers")
        self.notices += table.notices
        if unread:
            self.notices.append(table.place.says(f"not read: {unread}"))
        if self._labels and GROUP not in table.columns:
            self.notices.append(table.place.says("no column of groups, so it holds for each"))

    def _unnamed_labels(self, table: Table) -> str:
        """Name a column that has no heading, but the label of a group; "" if there is none."""
        for row in table.layout.sample:
            for place, cell in enumerate(row.cells):
                if not cell_at(table.layout.headings, place) and comparable(cell) in self._labels:
                    return f"column {place + 1}"
        return ""

    def _rows(self, table: Table) -> Iterator[tuple[str, int]]:
        """Yield each row with its group's label, as the data spell it."""
        labels = table.columns.get(GROUP, np.full(len(table.lines), _ALL, object))
        if table is self._data:
            yield from ((labels[row], row) for row in np.flatnonzero(self._used).tolist())
            return
        strangers = []
        for row, label in enumerate(labels):
            if label == _ALL:
                yield label, row
            elif comparable(label) in self._labels:
                yield self._labels[comparable(label)], row
            else:
                strangers.append(row)
        if strangers:
            self._pass_over(table, strangers)

    def _pass_over(self, table: Table, strangers: list[int]) -> None:
        """A label must be one of the data's, unless the user has chosen only some of their rows."""
        labels = table.columns[GROUP]
        named = set(map(comparable, labels))
        lacking = [label for key, label in self._labels.items() if key not in named]
        spellings = {label.casefold() for label in self._labels.values()}
        in_data = set(map(comparable, self._data.columns[GROUP]))
        is_selection = self._arguments.where or self._arguments.lines
        for row in strangers:
            label = labels[row]
            may_be_mistyped = lacking or label.casefold() in spellings or not is_selection
            if may_be_mistyped and comparable(label) not in in_data:
                hint = suggestion(label, lacking or self._labels.values())
                if not hint:
                    hint = "; remove its rows, or give it an empty row in the data"
                raise table.error(GROUP, row, f"the data have no group {shown(label)}{hint}")
        count, where = counted_rows(table.lines[strangers].tolist())
        cause = f"the fit has no group {shown(labels[strangers[0]])}"
        self.notices.append(table.place.says(f"passed over {count} ({where}): {cause}"))

    def _amount(self, table: Table, name: str, row: int) -> float | str | None:
        """Return a cell's number or formula; None if it is empty."""
        cell = table.columns[name][row]
        if not isinstance(cell, str):
            if math.isnan(cell):
                return None
            return float(cell)
        if is_missing(cell, Dialect()):
            return None
        if NUMBER.fullmatch(cell) and "," in cell:
            raise table.error(name, row, "among formulas, a number takes a decimal point")
        try:
            formula = parse(cell, "this cell")
        except InputError as error:
            raise table.error(name, row, str(error)) from None
        known = {*parameter_names(self._common), *self._constants, *self._unexplained}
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
