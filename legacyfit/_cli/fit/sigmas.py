"""A value of ``--sy``, ``--sx`` or ``--correlation``: a number, a column, or else a formula."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._cli.fit import tables, values
from legacyfit._errors import InputError
from legacyfit._formula import parse
from legacyfit._lsq.error_model import FITTED_VALUE
from legacyfit._spec.errors import ESTIMATE
from legacyfit._table import Table, Wanted


class Sigma(NamedTuple):
    """One that has both a `heading` and a `formula` is a column if the table has that heading."""

    number: float | None = None
    heading: str = ""
    formula: str = ""
    names: tuple[str, ...] = ()  # those of the formula that only a table can give

    def settled(self, table: Table) -> "Sigma":
        """Return the one meaning that it has for this table."""
        if not self.formula:
            return self
        if self.heading in table.headings:
            return Sigma(heading=self.heading)
        return self._replace(heading="")

    @property
    def columns(self) -> tuple[str, ...]:
        """What a settled one reads of a curve's table."""
        if self.heading:
            return (self.heading,)
        return self.names

    def argument(
        self, table: Table, used: tables.Mask, may_be_zero: bool = False
    ) -> float | Floats | str:
        """Return a settled one for `fit`. A column is checked here, where its lines are known."""
        if self.number is not None:
            return self.number
        if self.formula:
            return self.formula
        column = table.columns[self.heading]
        if may_be_zero:
            rule = "a standard deviation must not be negative"
            tables.refuse_any(table, self.heading, used & (column < 0), rule)
        else:
            rule = "a standard deviation must be positive"
            tables.refuse_any(table, self.heading, used & (column <= 0), rule)
        return column


def column_or_number(option: str, text: str) -> Sigma:
    if values.is_number(text):
        return Sigma(number=values.number(option, text))
    return Sigma(heading=values.name_of(text))


def read_sy(text: str, known: Collection[str]) -> Sigma:
    """A formula may use the `known` names without a column."""
    plain = column_or_number("--sy", text)
    if not plain.heading:
        return plain
    if text == ESTIMATE:
        return plain._replace(formula=text)
    try:
        formula = parse(text)
    except InputError:  # such as the heading "std dev"
        return plain
    others = tuple(name for name in formula.names if name not in (FITTED_VALUE, *known))
    if others == (plain.heading,):
        return plain
    return Sigma(heading=plain.heading, formula=text, names=others)


def wanting(wanted: Wanted, sigmas: Iterable[Sigma]) -> Wanted:
    """Add the columns that the `sigmas` need, or may need."""
    required = list(wanted.required)
    optional = list(wanted.optional)
    for sigma in sigmas:
        if sigma.formula:
            optional += [sigma.heading, *sigma.names]
        elif sigma.heading:
            required.append(sigma.heading)
    optional = [name for name in optional if name not in (*wanted.any_of, *wanted.in_order)]
    return wanted._replace(required=required, optional=optional)
