"""``nonlin fit``: a curve, by any of three methods."""

from argparse import ArgumentParser, Namespace

import nonlin_py
from legacyfit._cli.fit import curve_request, fit_and_print, options
from nonlin_py._original.arguments import METHODS

_EXAMPLE = 'examples/fit/growth.csv --model "rate = a*exp(b*time)" --start a=1,b=0.1'


def add_arguments(parser: ArgumentParser) -> None:
    options.add_curve(parser, _EXAMPLE)
    summary = "the step rule (default: marquardt)"
    parser.add_argument("--method", choices=list(METHODS), default="marquardt", help=summary)


def main(arguments: Namespace) -> int:
    request = curve_request(arguments)
    request.keywords["method"] = arguments.method
    return fit_and_print(nonlin_py.fit, request, arguments)
