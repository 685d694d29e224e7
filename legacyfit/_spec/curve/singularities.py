"""Where a formula has poles and kinks that its parameters move among the data."""

from legacyfit._formula import Formula, Program, compile_tape
from legacyfit._formula.tape import NAME, Tape, needed

_Names = tuple[str, ...]
_KINKS = {"<", "<=", ">", ">=", "abs", "min", "max", "sign", "step", "floor", "ceil", "mod"}


def denominators(formula: Formula, variables: _Names, params: _Names) -> Program | None:
    """Return the factors of the denominators that depend on a variable and on a parameter."""
    tape = Tape()
    tape.copy(formula.steps, formula.root, tape.name)
    waiting = [step.arguments[1] for step in tape.steps if step.operation == "/"]
    for operation, arguments, _ in list(tape.steps):
        if operation == "pow" and (tape.constant(arguments[1]) or 0.0) < 0.0:
            waiting.append(arguments[0])
        elif operation == "tan":
            waiting.append(tape.apply("cos", *arguments))
    factors = []
    for index in waiting:
        operation, arguments, _ = tape.steps[index]
        if operation in ("*", "pow", "abs", "negate"):
            waiting += arguments[: 1 + (operation == "*")]
        elif _moving_parameters(tape, index, variables, params):
            factors.append(index)
    if factors:
        return compile_tape(tuple(tape.steps), tuple(factors), variables, params)
    return None


def is_smooth(formula: Formula) -> bool:
    """Is it free of kinks and jumps?"""
    return _KINKS.isdisjoint(step.operation for step in formula.steps)


def kinked_parameters(formula: Formula, variables: _Names, params: _Names) -> tuple[int, ...]:
    """Return the parameters on which the place of a kink or a jump depends."""
    tape = Tape()
    found = set[int]()
    tape.copy(formula.steps, formula.root, tape.name)
    for index, step in enumerate(tape.steps):
        if step.operation in _KINKS:
            found.update(_moving_parameters(tape, index, variables, params))
    return tuple(sorted(found))


def _moving_parameters(tape: Tape, index: int, variables: _Names, params: _Names) -> list[int]:
    """Return the parameters in a step, if a variable is in it too."""
    steps = [tape.steps[k] for k in needed(tape.steps, [index])]
    names = {step.text for step in steps if step.operation == NAME}
    return [k for k, name in enumerate(params) if name in names and names.intersection(variables)]
