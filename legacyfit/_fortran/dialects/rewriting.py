"""What the rules share: replacing statements, and adding declarations."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from legacyfit._fortran.declarations import Unit
from legacyfit._fortran.statements import Edit, Statement, closing_brackets

MODULE = "LEGACYFIT_DIALECT"  # in library.f90

_DO = re.compile(r"DO(?P<label>\d{1,5}),?(?:[A-Z][\w$]*=.*,|WHILE\()")
_LARGEST_LABEL = 99999


def edited(unit: Unit, edits: Callable[[Statement], Iterable[Edit]]) -> list[Statement]:
    """Return the unit's statements, each with its edits."""
    return [statement.edited(*edits(statement)) for statement in unit.statements]


def split_condition(statement: Statement) -> tuple[str, Statement]:
    """Return the text of a statement's logical IF, if it has one, and what that governs."""
    code = statement.code
    start = closing_brackets(code).get(2, -1) + 1 if code.startswith("IF(") else 0
    if start and code[start : start + 1].isalpha():
        action = replace(statement, text=statement.excerpt(start, len(code)))
        return statement.excerpt(0, start), action
    return "", statement


def expanded(unit: Unit, rule: Callable[[Statement], Sequence[str]]) -> list[Statement]:
    """Put in place of each statement the texts that `rule` returns for it, if it returns any.

    The rule sees no logical IF. That, the label and any DO that ends there apply to all the texts.
    """
    used = {int(statement.label) for statement in unit.statements if statement.label}
    spare_labels = (str(label) for label in range(_LARGEST_LABEL, 0, -1) if label not in used)
    loops: dict[int, list[int]] = {}  # a label to come, and the DO statements that end at it
    result: list[Statement] = []
    for statement in unit.statements:
        if loop := _DO.match(statement.code):
            loops.setdefault(int(loop["label"]), []).append(len(result))
        ending = loops.pop(int(statement.label), []) if statement.label else []
        condition, action = split_condition(statement)
        texts = _under(condition, rule(action))
        result.append(replace(statement, text=texts[0]) if texts else statement)
        result += [Statement(statement.place, "", text) for text in texts[1:]]
        if len(texts) > 1 and ending:
            # Jumps need the label on the first of the new statements, loops on the last.
            label = next(spare_labels)
            result.append(Statement(statement.place, label, "CONTINUE"))
            for index in ending:
                result[index] = _ending_at(result[index], label)
    return result


def _under(condition: str, texts: Sequence[str]) -> Sequence[str]:
    if not condition or not texts:
        return texts
    if len(texts) == 1:
        return [f"{condition} {texts[0]}"]
    return [f"{condition} THEN", *texts, "END IF"]


def _ending_at(loop: Statement, label: str) -> Statement:
    digits = _DO.match(loop.code)
    assert digits is not None
    return loop.edited((*digits.span("label"), label))


def with_declarations(
    unit: Unit, statements: list[Statement], texts: Iterable[str]
) -> list[Statement]:
    """Return the unit's new `statements` with declarations that refer to none of its own."""
    first = ("USE", "IMPLICIT")
    after = [
        n for n, s in enumerate(statements, 1) if s.code.startswith(first) and not s.is_assignment
    ]
    return _inserted(statements, max([bool(unit.kind), *after]), texts)


def with_library(unit: Unit, statements: list[Statement], names: Iterable[str]) -> list[Statement]:
    """Return the unit's new `statements`, with these names from library.f90."""
    texts = (f"USE {MODULE}, ONLY: {name}" for name in sorted(names))
    return _inserted(statements, bool(unit.kind), texts)


def _inserted(statements: list[Statement], index: int, texts: Iterable[str]) -> list[Statement]:
    added = [Statement(statements[0].place, "", text) for text in texts]
    return [*statements[:index], *added, *statements[index:]]


def statement_functions(unit: Unit) -> dict[str, Statement]:
    """Return the definitions of a unit's statement functions."""
    heads = ((re.match(r"([\w$]+)\([\w$,]*\)=", s.code), s) for s in unit.statements)
    return {head[1]: s for head, s in heads if head and head[1] not in unit.arrays}


def local_names(unit: Unit) -> set[str]:
    """Return the names that, before a bracket, mean something of the unit's own."""
    dummies = (name for names in unit.arguments.values() for name in names)
    strings = (name for name, type_ in unit.types.items() if type_.name == "CHARACTER")
    return {*unit.arrays, *statement_functions(unit), *unit.arguments, *dummies, *strings}


def quoted(text: str) -> str:
    """Return a character constant."""
    return "'" + text.replace("'", "''") + "'"
