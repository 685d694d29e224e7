"""``nonlin fit``: a curve, by any of three methods, under equality constraints."""

from argparse import ArgumentParser, Namespace

import nonlin_py
from legacyfit._cli.fit import curve_request, fit_and_print, options
from nonlin_py._original.arguments import METHODS

_EXAMPLE = 'examples/fit/growth.csv --model "rate = a*exp(b*time)" --start a=1,b=0.1'


def add_arguments(parser: ArgumentParser) -> None:
    options.add_curve(parser, _EXAMPLE)
    add = parser.add_argument
    add("--method", choices=list(METHODS), default="marquardt", help="(default: marquardt)")
    summary = 'an equation in the parameters, such as "a + b = 1"; once for each'
    add("--constraint", action="append", default=[], metavar="EQUATION", help=summary)


def main(arguments: Namespace) -> int:
    request = curve_request(arguments)
    own = {"method": arguments.method, "constraints": arguments.constraint}
    return fit_and_print(nonlin_py.fit, request, arguments, **own)
