"""The options of the ``fit`` subcommand, in groups."""

from argparse import ArgumentParser
from collections.abc import Callable

from legacyfit._models import NAMED_MODELS
from legacyfit._table.options import CHOICES

_CURVE_EXAMPLE = '--model "s = a*exp(-k*t)" --start a=1,k=1'
_ODE_EXAMPLE = """--ode "s' = -k*s" --initial s=a --start a=1,k=1"""
_EPILOG = r"""example, in the folder of the sources:
  {command} {example}

example, anywhere:
  printf 't,s\n0,2.0\n1,1.2\n2,0.74\n3,0.45\n4,0.27\n' > decay.csv
  {command} decay.csv {decay}

exit status: 0 converged, 1 not converged, 2 bad input"""
_DATA = "text, .gz, .xlsx, .xls or .ods; - is standard input"
_SY = 'a column, a number, a formula such as "hypot(s, cv*fit)", or estimate'
_LOSSES = "linear", "huber", "soft_l1", "cauchy"
_NOISES = "normal", "lognormal", "poisson"
_SCALES = "auto", "linear", "log"


def add_curve(parser: ArgumentParser, example: str, *, errors_in_x: bool = False) -> None:
    """Add what a fit of one formula takes."""
    parser.set_defaults(errors_in_x=errors_in_x, sx=None, correlation=None, cov_y=None)
    add = parser.add_argument
    add("data", metavar="data.csv", help=_DATA)
    implicit = ', an equation such as "x^2 + y^2 = r^2"' if errors_in_x else ""
    summary = f'a formula such as "rate = a*exp(b*time)"{implicit}, or a named model (see below)'
    add("--model", required=True, metavar="FORMULA", help=summary)
    _add_parameters(parser)
    summary = 'an equation in the parameters, such as "a + b = 1"; once for each'
    add("--constraint", action="append", default=[], metavar="EQUATION", help=summary)
    _add_groups(parser, may_be_wide=True)

    add = parser.add_argument_group("errors").add_argument
    summary = f"standard deviation of the response: {_SY}"
    add("--sy", action="append", metavar="ERRORS", help=summary)
    add("--noise", choices=_NOISES, help="poisson is for counts (default: normal)")
    if errors_in_x:
        summary = (
            "standard deviations of the variables: a column, a number, or a list such as "
            "x=dx,z=0.1; with neither this nor --sy, the distances are perpendicular"
        )
        add("--sx", action="append", metavar="ERRORS", help=summary)
        summary = "of each point's errors in x and y: a column or a number (default: 0)"
        add("--correlation", metavar="COLUMN", help=summary)
    else:
        add("--cov-y", metavar="cov.csv", help="the response's covariance matrix, in place of --sy")
    _add_weighting(add)
    _add_output(parser)
    _add_table(parser)
    width = max(map(len, NAMED_MODELS))
    models = (f"  {name:{width}}  {model.formula}\n" for name, model in NAMED_MODELS.items())
    parser.epilog = (
        "named models, which need no --start; x and y are the table's two columns of numbers,\n"
        f"or those of --column x=... --column y=...:\n{''.join(models)}\n"
    ) + _EPILOG.format(command=parser.prog, example=example, decay=_CURVE_EXAMPLE)


def add_ode(parser: ArgumentParser, example: str, *, takes_problems: bool = False) -> None:
    """Add what a fit of differential equations takes."""
    add = parser.add_argument
    problem = "; or a PEtab problem's .yaml, which needs no other option" if takes_problems else ""
    add("data", metavar="data.csv", help=_DATA + problem)
    summary = """such as "s' = -k*s", once for each state; a state with a column is measured"""
    add("--ode", action="append", metavar="EQUATION", help=summary)
    summary = "each state at t0: a number, or a formula in the parameters"
    add("--initial", action="append", metavar="s=1,c=c0", help=summary)
    add("--time", metavar="COLUMN", help="the column of times (default: t, or else time)")
    add("--t0", metavar="TIME", help="the time of the initial values (default: 0)")
    summary = "measured quantities that are not states"
    add("--observe", action="append", metavar="conc=body/V", help=summary)
    summary = "numbers or formulas, for use in any other formula"
    add("--constants", action="append", metavar="T=310", help=summary)
    summary = (
        "first come to rest, from these states and with these constants; --initial then resets"
    )
    add("--equilibrate", action="append", metavar="s=0,feed=1", help=summary)
    _add_parameters(parser)
    _add_groups(parser)

    summary = "each may have the column of --group or --each; book.xlsx:Doses names a sheet"
    add = parser.add_argument_group("further tables", summary).add_argument
    summary = "the time, and either the columns state and amount, or a column for each dosed state"
    add("--doses", metavar="doses.csv", help=summary)
    summary = "the time, and a column for each measured input that the formulas name"
    add("--inputs", action="append", metavar="inputs.csv", help=summary)
    summary = "a row for each group, with its t0, initial states and constants"
    add("--conditions", metavar="runs.csv", help=summary)

    add = parser.add_argument_group("errors").add_argument
    summary = f"standard deviations: {_SY}; or a list such as s=ds,c=0.1"
    add("--sy", action="append", metavar="ERRORS", help=summary)
    summary = f"{', '.join(_NOISES)}, or a list such as cases=poisson (default: normal)"
    add("--noise", action="append", metavar="NOISE", help=summary)
    _add_weighting(add)
    _add_output(parser)
    _add_table(parser)
    parser.epilog = _EPILOG.format(command=parser.prog, example=example, decay=_ODE_EXAMPLE)


def add_for_problem(parser: ArgumentParser) -> None:
    """Add those of `add_ode` that also apply to a PEtab problem."""
    _add_parameters(parser)
    _add_output(parser)


def _add_parameters(parser: ArgumentParser) -> None:
    add = parser.add_argument
    summary = "the parameters, with their first estimates"
    add("--start", action="append", metavar="a=1,b=0.1", help=summary)
    add("--starts", metavar="N", help="try so many further starts (default: 0)")
    add("--fixed", action="append", metavar="a,b", help="parameters that stay at their start")
    summary = "lower:upper; leave a side out if it is open"
    add("--bounds", action="append", metavar="a=0:10,b=:1", help=summary)
    summary = "a normal prior on a formula in the parameters, such as log10(k)=-1+-0.5"
    add("--prior", action="append", metavar="FORMULA=MEAN+-SD", help=summary)


def _add_groups(parser: ArgumentParser, may_be_wide: bool = False) -> None:
    add = parser.add_argument_group("several data sets in one table").add_argument
    add("--each", metavar="COLUMN", help="make a separate fit for each label in this column")
    if may_be_wide:
        summary = "make a separate fit with each of these columns as the response"
        add("--each-column", action="append", metavar="A1:H12", help=summary)
    else:
        parser.set_defaults(each_column=None)
    add("--group", metavar="COLUMN", help="make one global fit of the labels in this column")
    add("--local", action="append", metavar="a,b", help="parameters with a value in each group")


def _add_weighting(add: Callable[..., object]) -> None:
    summary = "trust the standard deviations; do not scale the errors by the scatter"
    add("--absolute-sigma", action="store_true", help=summary)
    add("--loss", choices=_LOSSES, help="all but linear resist outliers")
    summary = "the weighted residual from which a robust loss gives less weight"
    add("--loss-scale", metavar="SCALE", help=f"{summary} (default: from the scatter)")


def _add_output(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--level", default="0.95", help="of the confidence intervals and band (default: 0.95)")
    add("--profile", action="store_true", help="take the intervals from the profile likelihood")
    summary = "also estimate a formula in the parameters, such as half_life=log(2)/k"
    add("--derive", action="append", metavar="FORMULA", help=summary)
    add("--invert", action="append", metavar="Y", help="find the x that gives a new measurement")
    add("--within", metavar="LOW:HIGH", help="where --invert seeks x (default: among the data)")
    add("--replicates", metavar="N", help="each Y of --invert is a mean of so many (default: 1)")
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--table", metavar="estimates.csv", help="write the estimates for a spreadsheet")
    add("--plot", metavar="fit.png", help="draw the fit in a .png, .svg or .pdf file")
    add("--xscale", choices=_SCALES, default="auto", help="of the plot")
    add("--yscale", choices=_SCALES, default="auto", help="of the plot")
    add("--curve", metavar="curve.csv", help="write the fitted curve and its band as a table")
    add("--save", metavar="fit.json", help="store the result, for compare and legacyfit.load")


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
    summary = "whether times without a date are elapsed, of one day, or pass midnight"
    add("--clock-kind", choices=CHOICES["clock_kind"], help=summary)
    add("--keep-codes", action="store_true", help="read a lone -999 or 9.9E+37 as a number")
    add("--encoding", help="such as cp1251")
    add("--keep-summary-rows", action="store_true", help="fit rows that look like means or totals")
