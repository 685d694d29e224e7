"""The ``compare`` subcommand: which of some saved fits of the same data is to be preferred?"""

import json
from argparse import ArgumentParser, Namespace

import legacyfit
from legacyfit._cli.command import DONE, NOT_CONVERGED


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("first", metavar="simple.json", help="a result that fit has stored with --save")
    summary = "further results; each is tested against the one before it"
    add("others", nargs="+", metavar="fuller.json", help=summary)
    add("--json", action="store_true", help="print JSON in place of the table")
    parser.epilog = "exit status: 0 done, 1 if a fit has not converged, 2 bad input"


def main(arguments: Namespace) -> int:
    paths = [arguments.first, *arguments.others]
    results = [legacyfit.load(path) for path in paths]
    comparison = legacyfit.compare(*results, names=paths)
    if arguments.json:
        print(json.dumps(comparison.to_dict(), allow_nan=False))
    else:
        print(comparison)
    if all(result.converged for result in results):
        return DONE
    return NOT_CONVERGED
