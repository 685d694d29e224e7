"""From a PEtab problem and the options that may change it to the arguments of `fit`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

from legacyfit._cli.fit import options
from legacyfit._cli.fit.notices import collected_warnings
from legacyfit._cli.fit.request import Request, common_keywords
from legacyfit._errors import InputError
from legacyfit._table.place import Place

Reader = Callable[[str], tuple[dict[str, Any], list[str]]]

_BY_NAME = "start", "bounds", "priors"  # the options replace the problem's entries one by one


def is_problem(arguments: Namespace) -> bool:
    return arguments.data.lower().endswith((".yaml", ".yml"))


def problem_request(arguments: Namespace, read: Reader) -> Request:
    """`read` returns a problem's arguments for `fit`, and the paths of its files."""
    _refuse_other_options(arguments)
    changes = common_keywords(arguments)
    with collected_warnings() as warned:
        keywords, files = read(arguments.data)
    for key in _BY_NAME:
        changes[key] = keywords[key] | changes[key]
    request = Request(keywords | changes, Place(arguments.data), files)
    request.notices += map(request.told, warned)
    [time] = keywords["t"]
    request.axes = time, next(iter(keywords["y"]))
    return request


def _refuse_other_options(arguments: Namespace) -> None:
    allowed = ArgumentParser()
    options.add_for_problem(allowed)
    harmless = {"subcommand", "data", *vars(allowed.parse_args([]))}
    for name, value in vars(arguments).items():
        if name not in harmless and value not in (None, False):
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} is for a table of data, not for a PEtab problem")
