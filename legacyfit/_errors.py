"""The exceptions that pass between the solvers and their users."""

from collections.abc import Mapping
from typing import NamedTuple


class Option(NamedTuple):
    """An option that a message names, which Python and the commands spell differently."""

    name: str  # of the Python argument
    value: object = None  # None names the option alone, and True is a switch
    flag: str = ""  # where it is not the name with dashes

    def as_argument(self) -> str:
        if self.value is None:
            return f"{self.name}="
        return f"{self.name}={self.value!r}"

    def as_flag(self) -> str:
        flag = self.flag or "--" + self.name.replace("_", "-")
        if self.value is None or self.value is True:
            return flag
        if isinstance(self.value, Mapping):
            return " ".join(f"{flag} {key}={value}" for key, value in self.value.items())
        if str(self.value).startswith("-"):  # it would be taken for another flag
            return f"{flag}={self.value}"
        return f"{flag} {self.value}"


class Message:
    """Text that may name options. `str` spells them for Python, `for_command` as flags."""

    def __init__(self, *parts: object) -> None:
        """A part that is itself a message, or an `InputError`, keeps its options."""
        self.parts: list[str | Option] = []
        for part in parts:
            if isinstance(part, InputError):
                self.parts += part.message.parts
            elif isinstance(part, Message):
                self.parts += part.parts
            elif isinstance(part, Option):
                self.parts.append(part)
            else:
                self.parts.append(str(part))

    def __str__(self) -> str:
        return "".join(one if isinstance(one, str) else one.as_argument() for one in self.parts)

    def for_command(self) -> str:
        return "".join(one if isinstance(one, str) else one.as_flag() for one in self.parts)


class InputError(ValueError):
    """An argument or a file cannot be used; the message names the place and the cause."""

    def __init__(self, *parts: object) -> None:
        self.message = Message(*parts)
        super().__init__(str(self.message))


class RefusePoint(Exception):
    """Raised by a model to reject the point it was given; the solver tries a shorter step."""


class StopFit(Exception):
    """Raised by a model to end the fit; the result says that it was stopped."""
