"""``--each-column``: a table with a column for each data set, as plate readers save it."""

from argparse import Namespace

import numpy as np

from legacyfit._cli.fit import tables, values
from legacyfit._errors import InputError
from legacyfit._table import Table, Wanted
from legacyfit._table.cells import shown
from legacyfit._table.names import is_spanned

_OPTION = "--each-column"
_MOST_LISTED = 8


def open_stacked(arguments: Namespace, wanted: Wanted, response: str) -> Table:
    """Read the table as if its data sets stood below one another, labelled by their headings."""
    if not response:
        raise InputError(f"{_OPTION}: the model has no response; write it as y = ...")
    ends = [_ends(item) for item in values.items(arguments.each_column)]
    wanted = wanted._replace(
        required=[name for name in wanted.required if name != response],
        in_order=[name for name in wanted.in_order if name != response],
        headings={f"{_OPTION} {heading}": heading for pair in ends for heading in pair},
        spans=[(f"{_OPTION} {first}", f"{_OPTION} {last}") for first, last in ends],
    )
    table = tables.open_table(arguments, wanted)
    series = _with_values(table)
    columns = {
        name: np.tile(column, len(series))
        for name, column in table.columns.items()
        if not (is_spanned(name) or name in wanted.headings)
    }
    columns[response] = np.concatenate([table.columns[name] for name in series])
    labels = np.array([table.heading(name) for name in series], object)
    columns[tables.EACH] = np.repeat(labels, len(table.lines))
    table.layout.places[response] = table.layout.places[series[0]]
    return table._replace(columns=columns, lines=np.tile(table.lines, len(series)))


def _ends(item: str) -> tuple[str, str]:
    """Return the first and the last heading of a range. A single column is both."""
    parts = [values.name_of(part) for part in values.items([item], ":")]
    if len(parts) > 2 or item.startswith(":") or item.endswith(":"):
        raise InputError(f"{_OPTION}: {shown(item)} must be a column, or a range such as A1:H12")
    return parts[0], parts[-1]


def _with_values(table: Table) -> list[str]:
    """Return the columns to fit. A plate reader also saves the wells that were not used."""
    spanned = list(filter(is_spanned, table.columns))
    series = [name for name in spanned if not np.isnan(table.columns[name]).all()]
    if not series:
        raise InputError(table.place.says(f"the columns of {_OPTION} are empty"))
    for name in series:
        if not table.heading(name):
            raise table.error(name, 0, "a data set needs a heading; --header gives each one")
    unused = [table.heading(name) for name in spanned if name not in series and table.heading(name)]
    if unused:
        listed = ", ".join(map(shown, unused[:_MOST_LISTED]))
        if len(unused) > _MOST_LISTED:
            listed += ", ..."
        table.messages.append(table.place.message(f"passed over the empty columns {listed}"))
    return series
