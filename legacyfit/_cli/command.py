"""The frame of the four commands: subcommands, one way to report bad input, one exit status.

A port supplies the subcommands from modules with fixed names, which are imported only when used:

- ``_paper.RUNS`` maps each run's name to its `PublishedRun`, and ``_paper.PAPER`` cites the paper;
- ``_compile.warm_up()`` calls each of the port's solvers once;
- ``_job`` and ``_fit_command`` each have ``add_arguments(parser)`` and ``main(arguments) -> int``.
"""

import argparse
import io
import itertools
import os
import re
import sys
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any, NoReturn

from legacyfit import __version__
from legacyfit._errors import InputError

DONE, NOT_CONVERGED, BAD_INPUT = 0, 1, 2
_INTERRUPTED, _PIPE_CLOSED = 130, 141

_SUBCOMMANDS = {
    "reproduce": "print the paper's runs",
    "run": "run an old job, unchanged; its code runs with your rights",
    "fit": "fit a model to a table of data",
    "compile": "compile the solvers now and fill the cache, as for a container image",
    "flags": "print the compiler's and linker's flags that build an old job as your own program",
}
_LIBRARIES = "odrpack95", "chloe"  # the originals that a job's main program calls
_MODULES = {"run": "_job", "fit": "_fit_command", "flags": "_job.flags"}


class _Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, with a suggestion for a mistyped option or choice."""

    _words: Sequence[str] = ()

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        self._words = args or ()
        arguments, unknown = super().parse_known_args(args, namespace)
        if unknown and self._suggest_option():
            self.error(f"unrecognized arguments: {' '.join(unknown)}")
        return arguments, unknown

    def error(self, message: str) -> NoReturn:
        hint = self._suggest_option()
        if choice := re.search(r"invalid choice: '(.*)' \(choose from (.*)\)", message):
            hint = _suggestion(choice[1], choice[2].replace("'", "").split(", "))
        self.exit(BAD_INPUT, f"{self.prog}: {message}{hint or f' (see {self.prog} --help)'}\n")

    def _suggest_option(self) -> str:
        known = self._option_string_actions
        own = itertools.takewhile("--".__ne__, self._words)  # the rest are a job's
        typed = (word.partition("=")[0] for word in own if word[:2] == "--" or f"-{word}" in known)
        hints = (_suggestion(word, known) for word in typed if word not in known)
        return "" if self._subparsers else next(filter(None, hints), "")


def _suggestion(word: str, known: Iterable[str]) -> str:
    from legacyfit._checks import suggestion  # which imports NumPy, as --version need not

    return suggestion(word, known)


def run_command(package: str, description: str, argv: Sequence[str] | None) -> int:
    """Run the command of the port `package`, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    name = package.removesuffix("_py")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a user's title may not be in its encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = _parser(package, name, description, words[:1]).parse_args(words)
        if arguments.subcommand == "reproduce":
            status = _reproduce(package, arguments.run)
        elif arguments.subcommand == "compile":
            status = _compile(package)
        else:
            status = import_module(f"{package}.{_MODULES[arguments.subcommand]}").main(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes standard output once more on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except InputError as error:
        print(f"{name}: {error.message.for_command()}", file=sys.stderr)
        return BAD_INPUT
    except OSError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print(f"{name}: there is not enough memory for this", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print(f"{name}: interrupted", file=sys.stderr)
        return _INTERRUPTED
    return status


def _parser(package: str, name: str, description: str, chosen: list[str]) -> _Parser:
    parser = _Parser(prog=name, description=description)
    parser.add_argument("--version", action="version", version=f"{name} (legacyfit) {__version__}")
    subcommands = parser.add_subparsers(dest="subcommand", required=True)
    for subcommand, summary in _SUBCOMMANDS.items():
        if subcommand == "flags" and name not in _LIBRARIES:
            continue
        subparser = subcommands.add_parser(
            subcommand,
            help=summary,
            description=summary,
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        if subcommand not in chosen:
            continue
        if subcommand == "reproduce":
            _add_runs(subparser, package)
        elif subcommand in _MODULES:
            import_module(f"{package}.{_MODULES[subcommand]}").add_arguments(subparser)
    return parser


def _add_runs(parser: argparse.ArgumentParser, package: str) -> None:
    paper = import_module(f"{package}._paper")
    summary = "one of those below; all of them by default"
    parser.add_argument("run", nargs="?", choices=list(paper.RUNS), metavar="RUN", help=summary)
    width = max(map(len, paper.RUNS))
    rows = (f"  {name:<{width}}  {run.title}" for name, run in paper.RUNS.items())
    parser.epilog = "\n".join([f"{paper.PAPER}:", *rows])


def _reproduce(package: str, chosen: str | None) -> int:
    runs = import_module(f"{package}._paper").RUNS
    for name in [chosen] if chosen else runs:
        if not chosen:
            print(f"==> {name}: {runs[name].title} <==")
        print(runs[name]())
    return DONE


def _compile(package: str) -> int:
    from legacyfit._runtime.warming import fill_cache

    print(fill_cache(import_module(f"{package}._compile").warm_up))
    return DONE
