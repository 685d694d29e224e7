"""The parts that we link in beside a job. As with any library, the job's own copy wins."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from sys import modules

from legacyfit._errors import InputError
from legacyfit._fortran.reference import Reference
from legacyfit._fortran.source import Source, shim_source

Server = Callable[..., None]  # it takes a Reference for each argument


@dataclass(frozen=True)
class Part:
    """A routine or module in free-form Fortran. `serve` answers its ``call host(key, ...)``.

    Parts may share a name if they differ in the number of their `arguments`. The library sees no
    source, and takes the form for which the program refers to one of the symbols `beside`.
    The oldest form comes last.
    """

    name: str
    text: str
    serve: Server | None = None
    arguments: int | None = None
    takes_routine: bool = False  # as its first argument
    beside: tuple[str, ...] = ()
    reference: type[Reference] = Reference
    aliases: tuple[tuple[str, str], ...] = ()  # a further name in the library, and its symbol

    @property
    def key(self) -> str:
        return _key(self.name, self.arguments)

    @property
    def is_module(self) -> bool:
        return f"module {self.name.lower()}\n" in self.text


def _key(name: str, arguments: int | None) -> str:
    if arguments is None:
        return name
    return f"{name}/{arguments}"


def shim(package: str, file: str) -> str:
    """Return the text of a shim that is shipped in `package`."""
    return Path(modules[package].__path__[0], file).read_text(encoding="utf-8")


def host_source() -> Source:
    """Return the module that every shim uses."""
    return shim_source("host", shim(__package__, "host.f90"))


def relay(
    name: str,
    serve: Server,
    *,
    arguments: int | None = None,
    takes_routine: bool = False,
    beside: tuple[str, ...] = (),
    reference: type[Reference] = Reference,
) -> Part:
    """Return a FORTRAN 77 subroutine that only hands the addresses of its arguments to `serve`.

    It has as many arguments as `serve`, unless told.
    """
    if arguments is None:
        arguments = len(inspect.signature(serve).parameters)
    dummies = ", ".join(f"a{number}" for number in range(arguments))
    references = ", ".join(f"reference(a{number})" for number in range(arguments))
    lines = [
        f"recursive subroutine {name}({dummies})",
        "use legacyfit_host",
        f"integer, target :: {dummies}",
        f'call host("{_key(name, arguments)}", [{references}])',
        "end",
    ]
    return Part(name, "\n".join(lines), serve, arguments, takes_routine, beside, reference)


def forms_by_name(parts: Sequence[Part]) -> dict[str, list[Part]]:
    """Group the parts that share a name."""
    forms: dict[str, list[Part]] = {}
    for part in parts:
        forms.setdefault(part.name, []).append(part)
    return forms


def choose(parts: Sequence[Part], sources: Sequence[Source], objects: bytes = b"") -> list[Part]:
    """Return the parts that the job refers to and does not define itself.

    A part may itself refer to one that comes later in `parts`. `objects` are the contents of the
    job's compiled files, which can call only the oldest form.
    """
    chosen = []
    users = list(sources)
    for name, forms in forms_by_name(parts).items():
        is_own = any(name in source.routines or name in source.modules for source in sources)
        if is_own:
            continue
        if any(source.mentions(name) for source in users):
            chosen.append(_as_called(forms, sources))
        elif f"{name.lower()}_\0".encode() in objects:
            chosen.append(forms[-1])
        else:
            continue
        users.append(shim_source(name, chosen[-1].text))
    return chosen


def _as_called(forms: list[Part], sources: Sequence[Source]) -> Part:
    """Return the form that fits the job's calls. The compiler would let a misfit crash."""
    name = forms[0].name
    for source in sources:
        for place, arguments in source.calls(name):
            fitting = [form for form in forms if form.arguments in (len(arguments), None)]
            if not fitting:
                counts = " or ".join(str(form.arguments) for form in forms)
                raise InputError(f"{place}: {name} takes {counts} arguments, not {len(arguments)}")
            forms = fitting
            if forms[0].takes_routine and not source.may_be_a_routine(arguments[0]):
                raise InputError(f"{place}: {arguments[0]} must be named in an EXTERNAL statement")
    return forms[0]
