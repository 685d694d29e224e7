"""The habits of old compilers, rewritten as Fortran that gfortran accepts."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from legacyfit._fortran.statements import Edit, Statement, closing_brackets, outside_brackets

Habit = Callable[[list[Statement]], list[Statement]]


@dataclass(frozen=True)
class Dialect:
    """How the sources of one program's jobs are read and compiled."""

    separators: str = ";"  # what parts the statements that share a line
    habits: tuple[Habit, ...] = ()
    flags: tuple[str, ...] = ()
    static_storage: bool = False  # local variables start at zero, and keep their values


def _multiple_assignments(statements: list[Statement]) -> list[Statement]:
    """Spell out ``A=B=C=value``, which stores the one value in C, B and A, in that order."""
    used = {int(statement.label) for statement in statements if statement.label}
    spare_labels = (str(label) for label in range(99999, 0, -1) if label not in used)
    loops: dict[int, list[int]] = {}  # a label to come, and the DO statements that end at it
    result: list[Statement] = []
    for statement in statements:
        if loop := _DO.match(statement.code):
            loops.setdefault(int(loop["label"]), []).append(len(result))
        ending = loops.pop(int(statement.label), []) if statement.label else []
        texts = _spelled_out(statement)
        result.append(replace(statement, text=texts[0]) if texts else statement)
        result += [Statement(statement.place, "", text) for text in texts[1:]]
        if texts and ending:
            # Jumps need the label on the first of the new statements, loops on the last.
            label = next(spare_labels)
            result.append(Statement(statement.place, label, "CONTINUE"))
            for index in ending:
                result[index] = _ending_at(result[index], label)
    return result


_DO = re.compile(r"DO(?P<label>\d{1,5}),?(?:[A-Z]\w*=.*,|WHILE\()")


def _ending_at(loop: Statement, label: str) -> Statement:
    digits = _DO.match(loop.code)
    assert digits is not None
    return loop.edited((*digits.span("label"), label))


def _spelled_out(statement: Statement) -> list[str]:
    """Return the statements that a multiple assignment stands for; none if it is not one."""
    code = re.sub(r"[=/<>]=|=>", "??", statement.code)
    signs = outside_brackets(code, "=")
    if len(signs) < 2 or outside_brackets(code, ",:"):
        return []
    start = closing_brackets(code).get(2, -1) + 1 if code.startswith("IF(") else 0
    fields = list(pairwise([start - 1, *signs, len(code)]))
    if any(end <= before + 1 for before, end in fields):
        return []
    *targets, value = (statement.excerpt(before + 1, end) for before, end in fields)
    stores = [f"{target} = LEGACYFIT_VALUE" for target in reversed(targets)]
    # gfortran makes a variable local to the ASSOCIATE block if that is where it first meets it.
    introductions = [f"IF (.FALSE.) {target} = {value}" for target in targets]
    block = [*introductions, f"ASSOCIATE (LEGACYFIT_VALUE => ({value}))", *stores, "END ASSOCIATE"]
    return [f"{statement.excerpt(0, start)} THEN", *block, "END IF"] if start else block


def _sign1_of_any_type(statements: list[Statement]) -> list[Statement]:
    """SIGN1 takes a real or an integer; ours takes a real, so convert its argument."""
    if "SIGN1" in _own_functions(statements):
        return statements
    return [statement.edited(*_conversions(statement.code)) for statement in statements]


def _conversions(code: str) -> Iterator[Edit]:
    for opening, closing in closing_brackets(code).items():
        if re.search(r"\bSIGN1$", code[max(opening - len(" SIGN1"), 0) : opening]):
            yield opening, opening + 1, "(DBLE("
            yield closing, closing + 1, "))"


def _dollar_as_a_letter(statements: list[Statement]) -> list[Statement]:
    """To IBM, $ was the letter after Z. A name that begins with it now begins with Z."""
    return [statement.edited(*_leading_dollars(statement)) for statement in statements]


def _leading_dollars(statement: Statement) -> Iterator[Edit]:
    if statement.code.startswith("IMPLICIT"):
        for dollar in re.finditer(r"(?<=-)\$|,\$(?=[,)])", statement.code):
            yield *dollar.span(), "Z" if dollar[0] == "$" else ""
    elif not statement.code.startswith("FORMAT("):
        # Only a blank tells the keyword of COMMON $A from the name COMMON$A.
        for dollar in re.finditer(r"\$", statement.code):
            start = statement.span(*dollar.span()).start
            if not re.search(r"[\w$]\n*$", statement.text[max(start - 9, 0) : start]):
                yield *dollar.span(), "Z$"


def _ibm_functions(statements: list[Statement]) -> list[Statement]:
    """Give the inverse sine and cosine their standard names, and move a function's length."""
    own = _own_functions(statements)
    return [statement.edited(*_standard_names(statement.code, own)) for statement in statements]


def _standard_names(code: str, own: set[str]) -> Iterator[Edit]:
    for call in re.finditer(r"(?<![\w$])(D?)AR(SIN|COS)(?=\()", code):
        if call[0] not in own:
            yield *call.span(), call.expand(r"\1A\2")
    if header := re.match(r"(REAL|INTEGER|COMPLEX|LOGICAL)FUNCTION(\w+)(\*\d+)(?=\()", code):
        yield *header.span(), header.expand(r"\1\3 FUNCTION \2")


def _own_functions(statements: list[Statement]) -> set[str]:
    """Return the functions and statement functions that a source defines, and some other names."""
    codes = "\n".join(statement.code for statement in statements)
    return set(re.findall(r"(?:^|(?<=FUNCTION))(?=(\w{1,63})\()", codes, re.MULTILINE))


STANDARD = Dialect()

# BRLESC I and II, as section VI of Bradley (1972) describes their FORTRAN.
BRLESC = Dialect(
    separators="$;",
    habits=(_sign1_of_any_type, _multiple_assignments),
    flags=("-fdefault-real-8", "-fdefault-double-8"),
    static_storage=True,
)

# FORTRAN IV G on the IBM 370.
IBM = Dialect(
    habits=(_dollar_as_a_letter, _ibm_functions),
    flags=("-fdollar-ok", "-fdec-math"),
    static_storage=True,
)
