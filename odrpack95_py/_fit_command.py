"""``odrpack95 fit``: a curve or an implicit model, with errors in all variables."""

from argparse import ArgumentParser, Namespace

import odrpack95_py
from legacyfit._cli.fit import curve_request, fit_and_print, options

_EXAMPLE = (
    'examples/fit/growth.csv --model "rate = a*exp(b*time)" --start a=1,b=0.1 '
    "--sx time_error --sy rate_error"
)


def add_arguments(parser: ArgumentParser) -> None:
    options.add_curve(parser, _EXAMPLE, errors_in_x=True)


def main(arguments: Namespace) -> int:
    request = curve_request(arguments)
    return fit_and_print(odrpack95_py.fit, request, arguments)
