"""The habits of old compilers, rewritten as Fortran that gfortran accepts."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from legacyfit._fortran.statements import Statement, closing_bracket, outside_brackets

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
    return loop.edited(*digits.span("label"), label)


def _spelled_out(statement: Statement) -> list[str]:
    """Return the statements that a multiple assignment stands for; none if it is not one."""
    code = re.sub(r"[=/<>]=|=>", "??", statement.code)
    signs = outside_brackets(code, "=")
    if len(signs) < 2 or outside_brackets(code, ",:"):
        return []
    start = (closing_bracket(code, 2) or -1) + 1 if code.startswith("IF(") else 0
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
    if any(re.search(r"(^|FUNCTION)SIGN1\(", statement.code) for statement in statements):
        return statements
    return list(map(_with_real_sign1, statements))


def _with_real_sign1(statement: Statement) -> Statement:
    for call in _from_the_right(r"(?<!\w)SIGN1\(", statement):
        opening = call.end() - 1
        if closing := closing_bracket(statement.code, opening):
            statement = statement.edited(closing, closing + 1, "))")
            statement = statement.edited(opening, opening + 1, "(DBLE(")
    return statement


def _dollar_as_a_letter(statements: list[Statement]) -> list[Statement]:
    """To IBM, $ was the letter after Z. A name that begins with it now begins with Z."""
    return list(map(_without_leading_dollars, statements))


def _without_leading_dollars(statement: Statement) -> Statement:
    if statement.code.startswith("IMPLICIT"):
        for dollar in _from_the_right(r"(?<=-)\$|,\$(?=[,)])", statement):
            statement = statement.edited(*dollar.span(), "Z" if dollar[0] == "$" else "")
    elif not statement.code.startswith("FORMAT("):
        # Only a blank tells the keyword of COMMON $A from the name COMMON$A.
        for dollar in _from_the_right(r"\$", statement):
            before = statement.text[: statement.span(*dollar.span()).start].replace("\n", "")
            if not re.search(r"[\w$]$", before):
                statement = statement.edited(*dollar.span(), "Z$")
    return statement


_IBM_FUNCTIONS = {
    "ARSIN": "ASIN",
    "ARCOS": "ACOS",
    "DARSIN": "DASIN",
    "DARCOS": "DACOS",
}


def _ibm_functions(statements: list[Statement]) -> list[Statement]:
    """Give the inverse sine and cosine their standard names, and move a function's length."""
    result = []
    own = set(re.findall(r"(?:^|FUNCTION)(\w+)\(", "\n".join(s.code for s in statements), re.M))
    for statement in statements:
        for call in _from_the_right(r"(?<![\w$])D?AR(SIN|COS)(?=\()", statement):
            if call[0] not in own:
                statement = statement.edited(*call.span(), _IBM_FUNCTIONS[call[0]])
        if header := re.match(r"(\w+?)FUNCTION(\w+)(\*\d+)(?=\()", statement.code):
            statement = statement.edited(*header.span(), header.expand(r"\1\3 FUNCTION \2"))
        result.append(statement)
    return result


def _from_the_right(pattern: str, statement: Statement) -> Iterator[re.Match[str]]:
    """Yield the matches in the code, last first, so that an edit moves none of those to come."""
    return reversed(list(re.finditer(pattern, statement.code)))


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
