"""FUNC and LGRANG from the formulas of ``--model`` and ``--constraint``."""

from collections.abc import Sequence

from legacyfit._errors import InputError
from legacyfit._formula import Formula, compile_formulas, parse
from legacyfit._runtime.callback import NativeModel
from nonlin_py._original.record import Problem


def func_of(text: str, problem: Problem) -> NativeModel:
    """Compile a formula in b1, b2, ... and x1, x2, ...; it may start with ``y =``."""
    formula = parse(text, "--model")
    if formula.right is not None:
        if formula.response not in ("y", "Y"):
            raise InputError("--model: only y may stand before the =")
        formula = parse(formula.right.text, "--model")
    return _compile("--model", [formula], problem.x.shape[1], problem.b.size)


def lgrang_of(texts: Sequence[str], problem: Problem) -> NativeModel | None:
    """Compile constraints: formulas in b1, b2, ... that are to be zero, or equations."""
    formulas = [parse(text, "--constraint") for text in texts]
    return _compile("--constraint", formulas, 0, problem.b.size) if formulas else None


def _compile(option: str, formulas: list[Formula], nvar: int, nparm: int) -> NativeModel:
    used = [name for formula in formulas for name in formula.names]
    variables, params = _spelt("x", nvar, used), _spelt("b", nparm, used)
    for formula in formulas:
        for name in formula.names:
            if name not in variables + params:
                known = ", ".join(variables + params)
                place = formula.place_of(name)
                raise InputError(f"{option}: {name!r}, at {place}, is not one of {known}")
    program = compile_formulas(tuple(formulas), variables, params, scalar=True, as_written=True)
    return program.native("f")


def _spelt(letter: str, count: int, used: list[str]) -> tuple[str, ...]:
    """Name the items of an array as the user does: in either case, a single one also bare."""

    def spelling(number: int) -> str:
        forms = (f"{letter}{number}", letter * (count == 1))
        return next((name for name in used if name.lower() in forms), forms[0])

    return tuple(map(spelling, range(1, count + 1)))
