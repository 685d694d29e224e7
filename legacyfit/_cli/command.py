"""The frame of the four commands: four verbs, one way to report bad input, one exit status.

A port supplies the verbs from rooms with fixed names, which are imported only when used:

- ``_paper.RUNS`` maps each published run's name to a function that returns its printout;
- ``_compile.warm_up()`` calls each of the port's solvers once;
- ``_job`` and ``_fit_command`` each have ``add_arguments(parser)`` and ``main(arguments) -> int``.
"""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from legacyfit import __version__
from legacyfit._errors import InputError

DONE, NOT_CONVERGED, BAD_INPUT = 0, 1, 2
_INTERRUPTED, _PIPE_CLOSED = 130, 141

_VERBS = {
    "reproduce": "print the paper's runs",
    "run": "run an old job, unchanged; its code runs with your rights",
    "fit": "fit a formula to a table of data",
    "compile": "compile the solvers now and fill the cache, as for a container image",
    "flags": "print the compiler's and linker's flags that build an old job as your own program",
}
_LIBRARIES = "odrpack95", "chloe"  # the originals that a job's main program calls
_ROOMS = {"run": "_job", "fit": "_fit_command", "flags": "_job.flags"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: {message} (see {self.prog} --help)\n")


def run_command(package: str, description: str, argv: Sequence[str] | None) -> int:
    """Run the command of the port `package`, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    name = package.removesuffix("_py")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a user's title may not be in its encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = _parser(package, name, description, words[:1]).parse_args(words)
        if arguments.verb == "reproduce":
            status = _reproduce(package, arguments.run)
        elif arguments.verb == "compile":
            status = _compile(package)
        else:
            status = import_module(f"{package}.{_ROOMS[arguments.verb]}").main(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes standard output once more on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (InputError, OSError) as error:
        print(f"{name}: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print(f"{name}: interrupted", file=sys.stderr)
        return _INTERRUPTED
    return status


def _parser(package: str, name: str, description: str, chosen: list[str]) -> _Parser:
    parser = _Parser(prog=name, description=description)
    parser.add_argument("--version", action="version", version=f"{name} (legacyfit) {__version__}")
    verbs = parser.add_subparsers(dest="verb", required=True)
    for verb, summary in _VERBS.items():
        if verb == "flags" and name not in _LIBRARIES:
            continue
        subparser = verbs.add_parser(
            verb,
            help=summary,
            description=summary,
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        if verb not in chosen:
            continue
        if verb == "reproduce":
            runs = list(import_module(f"{package}._paper").RUNS)
            summary = f"one of {', '.join(runs)}; all of them by default"
            subparser.add_argument("run", nargs="?", choices=runs, metavar="RUN", help=summary)
        elif verb in _ROOMS:
            import_module(f"{package}.{_ROOMS[verb]}").add_arguments(subparser)
    return parser


def _reproduce(package: str, chosen: str | None) -> int:
    runs = import_module(f"{package}._paper").RUNS
    for name in [chosen] if chosen else runs:
        if not chosen:
            print(f"==> {name} <==")
        print(runs[name]())
    return DONE


def _compile(package: str) -> int:
    from legacyfit._runtime.warming import fill_cache

    print(fill_cache(import_module(f"{package}._compile").warm_up))
    return DONE
