"""A parser of options that reports a mistake in one line, with a suggestion."""

import argparse
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

_WRONG_USAGE = 2  # argparse's own exit status, and ours for all bad input


class Parser(argparse.ArgumentParser):
    """argparse itself suggests only choices, and only from Python 3.14."""

    _words: Sequence[str] = ()
    _choice_hint = ""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # As from Python 3.14, -1e-3 and -5:5 are values, and not unknown options.
        self._negative_number_matcher = re.compile(r"-\.?[0-9]")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        self._words = args or ()
        arguments, unknown = super().parse_known_args(args, namespace)
        if unknown and self._option_hint():
            self.error(f"unrecognized arguments: {' '.join(unknown)}")
        return arguments, unknown

    def error(self, message: str) -> NoReturn:
        hint = self._choice_hint or self._option_hint() or f" (see {self.prog} --help)"
        self.exit(_WRONG_USAGE, f"{self.prog}: {message}{hint}\n")

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            self._choice_hint = _suggestion(value, action.choices)
        super()._check_value(action, value)

    def _option_hint(self) -> str:
        if self._subparsers:  # the options are those of a subcommand
            return ""
        known = self._option_string_actions
        for word in itertools.takewhile("--".__ne__, self._words):  # the rest are a job's
            flag, _, _ = word.partition("=")
            looks_like_option = word.startswith("--") or f"-{word}" in known
            if looks_like_option and flag not in known and (hint := _suggestion(flag, known)):
                return hint
        return ""


def _suggestion(word: object, known: Iterable[object]) -> str:
    from legacyfit._checks import suggestion  # which imports NumPy, as --version need not

    return suggestion(word, known)
