"""The options of the ``fit`` verb, in groups."""

from argparse import ArgumentParser

from legacyfit._table.options import CHOICES

_CURVE_EXAMPLE = '--model "s = a*exp(-k*t)" --start a=1,k=1'
_ODE_EXAMPLE = """--ode "s' = -k*s" --initial s=a --start a=1,k=1"""
_EPILOG = r"""example, in the folder of the sources:
  {command} {example}

example, anywhere:
  printf 't,s\n0,2.0\n1,1.2\n2,0.74\n3,0.45\n4,0.27\n' > decay.csv
  {command} decay.csv {decay}

exit status: 0 converged, 1 not converged, 2 bad input"""


def add_curve(parser: ArgumentParser, example: str, *, errors_in_x: bool = False) -> None:
    """Add what a fit of one formula takes."""
    add = parser.add_argument
    implicit = ', or an equation such as "x^2 + y^2 = r^2"' if errors_in_x else ""
    summary = f'such as "rate = a*exp(b*time)"{implicit}; a name is a parameter or a column'
    add("--model", required=True, metavar="FORMULA", help=summary)
    _add_parameters(parser)
    if errors_in_x:
        summary = "standard deviations of the variables, as for --sy, or a list such as x=dx,z=0.1"
        add("--sx", action="append", metavar="ERRORS", help=f"{summary}; 0 is exact (default: 1)")
    summary = "standard deviation of the response: a column or a number (default: 1)"
    add("--sy", action="append", metavar="ERRORS", help=summary)
    _add_common(parser, example, _CURVE_EXAMPLE)


def add_ode(parser: ArgumentParser, example: str) -> None:
    """Add what a fit of differential equations takes."""
    add = parser.add_argument
    summary = """such as "s' = -k*s", once for each state; a state with a column is measured"""
    add("--ode", required=True, action="append", metavar="EQUATION", help=summary)
    summary = "each state at t0: a number, or a formula in the parameters"
    add("--initial", required=True, action="append", metavar="s=1,c=c0", help=summary)
    add("--time", default="t", metavar="COLUMN", help="the column of times (default: t)")
    add("--t0", default="0", metavar="TIME", help="the time of the initial values (default: 0)")
    _add_parameters(parser)
    summary = "standard deviations: a column, a number, or a list such as s=ds,c=0.1 (default: 1)"
    add("--sy", action="append", metavar="ERRORS", help=summary)
    _add_common(parser, example, _ODE_EXAMPLE)
    add_bounds(parser)


def add_bounds(parser: ArgumentParser) -> None:
    summary = "lower:upper; leave a side out if it is open"
    parser.add_argument("--bounds", action="append", metavar="a=0:10,b=:1", help=summary)


def _add_parameters(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--start", required=True, action="append", metavar="a=1,b=0.1", help="first estimates")
    add("--fixed", action="append", metavar="a,b", help="parameters that stay at their start")


def _add_common(parser: ArgumentParser, example: str, decay: str) -> None:
    parser.add_argument(
        "table", metavar="data.csv", help="text, .gz, .xlsx, .xls or .ods; - is standard input"
    )
    summary = "trust the standard deviations; do not scale the errors by the scatter"
    parser.add_argument("--absolute-sigma", action="store_true", help=summary)

    add = parser.add_argument_group("output").add_argument
    add("--level", default="0.95", help="of the confidence intervals (default: 0.95)")
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--plot", metavar="fit.png", help="draw the fit in a .png, .svg or .pdf file")

    _add_table(parser)
    parser.epilog = _EPILOG.format(command=parser.prog, example=example, decay=decay)


def _add_table(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("what to read").add_argument
    summary = "the column for a name, by its heading or its number"
    add("--column", action="append", metavar="NAME=HEADING", help=summary)
    summary = "only rows that meet a condition, such as state=treated or 'time<10'"
    add("--where", action="append", metavar="CONDITION", help=summary)
    add("--sheet", help="of a workbook, by name or number (default: the first that suits)")
    add("--lines", metavar="5:20", help="only these lines of the file, header included")

    add = parser.add_argument_group("where the table needs explaining").add_argument
    add("--header", metavar="x,y", help="names for the columns of a table without a header")
    add("--missing", action="append", metavar="WORD", help="counts as an empty cell, such as -999")
    add("--decimal", choices=CHOICES["decimal"], help="the decimal mark")
    add("--delimiter", choices=CHOICES["delimiter"], help="what separates the cells")
    add("--dates", choices=CHOICES["dates"], help="the order of day, month and year")
    add("--clock", choices=CHOICES["clock"], help="the meaning of a time such as 12:30")
    add("--encoding", help="such as cp1251")
    add("--keep-summary-rows", action="store_true", help="fit rows that look like means or totals")
