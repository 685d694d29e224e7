"""The frame of the four commands: subcommands, one way to report bad input, one exit status.

A port supplies the subcommands from modules with fixed names, which are imported only when used:

- ``_paper.RUNS`` maps each run's name to its `PublishedRun`, and ``_paper.PAPER`` cites the paper;
- ``_compile.warm_up()`` calls each of the port's solvers once;
- ``_job`` and ``_fit_command`` each have ``add_arguments(parser)`` and ``main(arguments) -> int``.
"""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from legacyfit import __version__
from legacyfit._cli.parser import Parser
from legacyfit._errors import InputError

DONE = 0
NOT_CONVERGED = 1
BAD_INPUT = 2
# A shell reports a death by a signal as 128 plus its number.
_INTERRUPTED = 130
_PIPE_CLOSED = 141

_SUBCOMMANDS = {
    "reproduce": "print the paper's runs",
    "run": "run an old job, unchanged; its code runs with your rights",
    "fit": "fit a model to a table of data",
    "compare": "compare saved fits of the same data",
    "compile": "compile the solvers now and fill the cache, as for a container image",
    "flags": "print the compiler's and linker's flags that build an old job as your own program",
}
_LIBRARIES = "odrpack95", "chloe"  # the originals that a job's main program calls
_MODULES = {
    "run": "{port}._job",
    "fit": "{port}._fit_command",
    "compare": "legacyfit._cli.compare",
    "flags": "{port}._job.flags",
}


def run_command(package: str, description: str, argv: Sequence[str] | None) -> int:
    """Run the command of the port `package`, and return its exit status."""
    if argv is None:
        argv = sys.argv[1:]
    words = list(argv)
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
            status = _module_of(package, arguments.subcommand).main(arguments)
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


def _module_of(package: str, subcommand: str) -> ModuleType:
    return import_module(_MODULES[subcommand].format(port=package))


def _parser(package: str, name: str, description: str, chosen: list[str]) -> Parser:
    parser = Parser(prog=name, description=description)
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
            _module_of(package, subcommand).add_arguments(subparser)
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
    if chosen:
        print(runs[chosen]())
        return DONE
    for name, run in runs.items():
        print(f"==> {name}: {run.title} <==")
        print(run())
    return DONE


def _compile(package: str) -> int:
    from legacyfit._runtime.warming import fill_cache

    print(fill_cache(import_module(f"{package}._compile").warm_up))
    return DONE
