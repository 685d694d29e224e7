"""The parts that we link in beside a job. As with any library, the job's own copy wins."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import resources

from legacyfit._errors import InputError
from legacyfit._fortran.source import Source, shim_source

# It takes a Reference for each argument, and returns a function's value.
Server = Callable[..., float | None]


@dataclass(frozen=True)
class Part:
    """A routine or module in free-form Fortran. `serve` answers its ``call host(name, ...)``.

    Parts may share a name if they differ in the number of their `arguments`.
    """

    name: str
    text: str
    serve: Server | None = None
    arguments: int | None = None
    takes_routine: bool = False  # as its first argument


def shim(package: str, file: str) -> str:
    """Return the text of a shim that is shipped in `package`."""
    return (resources.files(package) / file).read_text(encoding="utf-8")


def relay(
    name: str,
    serve: Server,
    *,
    arguments: int | None = None,
    returns: str = "",
    takes_routine: bool = False,
) -> Part:
    """Return a FORTRAN 77 routine that only hands the addresses of its arguments to `serve`.

    It has as many arguments as `serve`, unless told. `returns` is the type of a function.
    """
    if arguments is None:
        arguments = len(inspect.signature(serve).parameters)
    dummies = [f"a{number}" for number in range(arguments)]
    listed = ", ".join(dummies)
    references = ", ".join(f"reference({dummy})" for dummy in dummies)
    call = f'host("{name}", [reference_to :: {references}]'
    lines = [
        f"recursive {f'{returns} function' if returns else 'subroutine'} {name}({listed})",
        "use legacyfit_host",
        *(f"integer, target :: {dummy}" for dummy in dummies),
        "double precision :: answer",
        f"call {call}, answer)",
        f"{name} = answer" if returns else "",
        "end",
    ]
    return Part(name, "\n".join(lines), serve, arguments, takes_routine)


def choose(parts: Sequence[Part], sources: Sequence[Source]) -> dict[str, Part]:
    """Return, by name, the parts that the job refers to and does not define itself.

    A part may itself refer to one that comes later in `parts`.
    """
    chosen = {}
    users = list(sources)
    for name in dict.fromkeys(part.name for part in parts):
        is_own = any(name in source.routines or name in source.modules for source in sources)
        if not is_own and any(source.mentions(name) for source in users):
            chosen[name] = _as_called([part for part in parts if part.name == name], sources)
            users.append(shim_source(name, chosen[name].text))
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
