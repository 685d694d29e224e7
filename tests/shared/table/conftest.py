from typing import NamedTuple

import pytest

from legacyfit import InputError
from legacyfit._table import Wanted, read_columns, read_dialect


class Reading(NamedTuple):
    columns: dict
    notices: str


@pytest.fixture
def read(tmp_path):
    """Read the named columns from a file with this content."""

    def columns(content, names=("time", "rate"), optional=(), headings=None, text=(), **dialect):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        wanted = Wanted(
            names, optional=optional, headings=headings or {}, text=text, group="".join(text[:1])
        )
        try:
            table = read_columns(path, wanted, read_dialect(**dialect))
        except InputError as error:
            raise InputError(error.message.for_command()) from None
        found = {name: column.tolist() for name, column in table.columns.items()}
        return Reading(found, "\n".join(table.notices))

    return columns
