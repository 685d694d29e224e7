"""Why a fit did not start (DODPER, DODPE1, DODPE3), in the original's words, bugs included."""

from collections.abc import Iterator

from legacyfit._fortran.fields import i_field
from odrpack95_py._report.editions import Edition
from odrpack95_py._report.layout import Lines, five_digits
from odrpack95_py._report.record import Refusal

Message = tuple[str, ...]

_WRONG_SIZE = 100000
# In the order of their bits in INFO - 100000.
_ARRAYS = (
    *("BETA", "Y", "X", "DELTA", "WE", "WD", "IFIXB", "IFIXX"),
    *("STPB", "STPD", "SCLB", "SCLD", "WORK", "IWORK", "UPPER", "LOWER"),
)

_DIMENSIONS = (
    ("N is less than one.",),
    ("M is less than one.",),
    ("NP is less than one", "or NP is greater than N."),
    ("NQ is less than one.",),
)

_LDWE = (
    "LDWE is less than N",
    "and LDWE is not equal to one or",
    "or",
    "LD2WE is less than NQ",
    "and LD2WE is not equal to one.",
)

# Each of these two tables is keyed by (one weight for each point, full matrices).
_BAD_WE = {
    (True, True): (
        "At least one of the (NQ by NQ) arrays starting",
        "in WE(I,1,1), I = 1, ..., N, is not positive",
        "semidefinite.  When WE(1,1,1) is greater than",
        "or equal to zero, and LDWE is greater than or",
        "equal to N, and LD2WE is greater than or equal",
        "to NQ, then each of the (NQ by NQ) arrays in WE",
        "must be positive semidefinite.",
    ),
    (True, False): (
        "At least one of the (1 by NQ) arrays starting",
        "in WE(I,1,1), I = 1, ..., N, has a negative",
        "element.  When WE(1,1,1) is greater than or",
        "equal to zero, and LDWE is greater than or equal",
        "to N, and LD2WE is equal to 1, then each of the",
        "(1 by NQ) arrays in WE must have only non-",
        "negative elements.",
    ),
    (False, True): (
        "The (NQ by NQ) array starting in WE(1,1,1) is",
        "not positive semidefinite.  When WE(1,1,1) is",
        "greater than or equal to zero, and LDWE is equal",
        "to 1, and LD2WE is greater than or equal to NQ,",
        "then the (NQ by NQ) array in WE must be positive",
        "semidefinite.",
    ),
    (False, False): (
        "The (1 by NQ) array starting in WE(1,1,1) has",
        "a negative element.  When WE(1,1,1) is greater",
        "than or equal to zero, and LDWE is equal to 1,",
        "and LD2WE is equal to 1, then the (1 by NQ)",
        "array in WE must have only nonnegative elements.",
    ),
}
_BAD_WD = {
    (True, True): (
        "At least one of the (M by M) arrays starting",
        "in WD(I,1,1), I = 1, ..., N, is not positive",
        "definite.  When WD(1,1,1) is greater than zero,",
        "and LDWD is greater than or equal to N, and",
        "LD2WD is greater than or equal to M, then each",
        "of the (M by M) arrays in WD must be positive",
        "definite.",
    ),
    (True, False): (
        "At least one of the (1 by M) arrays starting",
        "in WD(I,1,1), I = 1, ..., N, has a nonpositive",
        "element.  When WD(1,1,1) is greater than zero,",
        "and LDWD is greater than or equal to N, and",
        "LD2WD is equal to 1, then each of the (1 by M)",
        "arrays in WD must have only positive elements.",
    ),
    (False, True): (
        "The (M by M) array starting in WD(1,1,1) is",
        "not positive definite.  When WD(1,1,1) is",
        "greater than zero, and LDWD is equal to 1, and",
        "LD2WD is greater than or equal to M, then the",
        "(M by M) array in WD must be positive definite.",
    ),
    (False, False): (
        "The (1 by M) array starting in WD(1,1,1) has a",
        "nonpositive element.  When WD(1,1,1) is greater",
        "than zero, and LDWD is equal to 1, and LD2WD is",
        "equal to 1, then the (1 by M) array in WD must",
        "have only positive elements.",
    ),
}

_CROSSED_BOUNDS = (
    "LOWER(K).GT.UPPER(K) for some K.  Adjust the",
    "the bounds so that LOWER(K).LE.UPPER(K) holds",
    "for all K.",
)
_OUT_OF_BOUNDS = (
    "BETA(K).GT.UPPER(K) or BETA(K).LT.LOWER(K) ",
    "for some K.  Adjust the bounds or BETA so ",
    "that LOWER(K).LE.BETA(K).LE.UPPER(K) holds",
    "for all K.",
)
_NARROW_BOUNDS = {
    1: (
        "UPPER(K)-LOWER(K) .LT. 400*BETA(K)*EPSMAC  ",
        "for some K and EPSMAC having the largest ",
        "value such that 1+EPSMAC.NE.1.  This ",
        "constraint on UPPER and LOWER is necessary",
        "for the calculation of NDIGIT.  Increase the",
        "range of the bounds or specify NDIGIT ",
        "explicitly.",
    ),
    2: (
        "UPPER(K)-LOWER(K) .LT. ABS(STEP) for some",
        "K where step is the step size for numeric",
        "derivatives.  Increase the bounds or supply",
        "an analytic jacobian.",
    ),
}

# By the second digit of INFO = 5xxxx.
_STOPPED_BY_MODEL = {
    2: (
        " from user supplied subroutine FCN when invoked using the",
        " initial estimates of BETA and DELTA supplied by the     ",
        " user.  The initial estimates must be adjusted to allow  ",
        " proper evaluation of subroutine FCN before the          ",
        " regression procedure can continue.",
    ),
    3: (
        " from user supplied subroutine FCN.  This occurred during",
        " the computation of the number of reliable digits in the ",
        " predicted values (F) returned from subroutine FCN, indi-",
        " cating that changes in the initial estimates of BETA(K),",
        " K=1,NP, as small as 2*BETA(K)*SQRT(MACHINE PRECISION),  ",
        " where MACHINE PRECISION is defined as the smallest value",
        " E such that 1+E>1 on the computer being used, prevent   ",
        " subroutine FCN from being properly evaluated.  The      ",
        " initial estimates must be adjusted to allow proper      ",
        " evaluation of subroutine FCN during these computations  ",
        " before the regression procedure can continue.",
    ),
    4: (
        " from user supplied subroutine FCN.  This occurred during",
        " the derivative checking procedure, indicating that      ",
        " changes in the initial estimates of BETA(K), K=1,NP, as ",
        " small as MAX[BETA(K),1/SCLB(K)]*10**(-NETA/2), and/or   ",
        " of DELTA(I,J), I=1,N and J=1,M, as small as             ",
        " MAX[DELTA(I,J),1/SCLD(I,J)]*10**(-NETA/2), where NETA   ",
        " is defined to be the number of reliable digits in       ",
        " predicted values (F) returned from subroutine FCN,      ",
        " prevent subroutine FCN from being properly evaluated.   ",
        " the initial estimates must be adjusted to allow proper  ",
        " evaluation of subroutine FCN during these computations  ",
        " before the regression procedure can continue.",
    ),
}


def error_report(refusal: Refusal, edition: Edition) -> Lines:
    """Each fault that INFO encodes. The derivative checker's codes have a report of their own."""
    kind, stage, *_ = five_digits(refusal.info)
    for first, *more in _messages(refusal, edition):
        yield from ("", f" ERROR :  {first}")
        yield from (line and f"          {line}" for line in more)
    if kind == 5 and stage in _STOPPED_BY_MODEL:
        yield from ("", "", " Variable ISTOP has been returned with a nonzero value  ")
        yield from _STOPPED_BY_MODEL[stage]
    if kind in (1, 2, 3, 5) and (edition.is_fortran77 or not refusal.from_entry):
        entry, *lines = edition.call
        yield from ("", "", " The correct form of the call statement is ", "")
        yield from (f"       CALL {entry}", *(f"      +     {arguments}" for arguments in lines))
        if not edition.is_fortran77:
            yield " * optional argument"


def _messages(refusal: Refusal, edition: Edition) -> Iterator[Message]:
    kind, *digits = five_digits(refusal.info)
    if refusal.info >= _WRONG_SIZE:
        for name in reversed(_flagged(refusal.info - _WRONG_SIZE, *_ARRAYS)):
            yield (f"{name} has incorrect size. ",)
    elif kind == 1:
        yield from (text for text, digit in zip(_DIMENSIONS, digits, strict=True) if digit)
    elif kind == 2:
        yield from _short_arrays(refusal, *digits)
    elif kind == 3:
        yield from _bad_values(refusal, edition, *digits)
    elif kind == 7:
        for name, digit in zip(("DELTA", "WORK", "IWORK"), digits, strict=False):
            if digit:
                needed = f"JOB requires the optional argument {name} and"
                yield needed, f"{name} is not present or not associated."
    elif kind == 9:
        yield from _bad_bounds(*digits[:3])


def _short_arrays(
    refusal: Refusal, data: int, tables: int, weights: int, work: int
) -> Iterator[Message]:
    """Kept bug: DODCHK swaps LDX with LDY, and the weights' digit with the tables'."""

    def too_short(name: str) -> Message:
        return f"{name} is less than N", f"and {name} is not equal to one."

    for name in _flagged(data, "LDX", "LDY"):
        yield (f"{name} is less than N.",)
    yield from map(too_short, _flagged(tables, "LDIFX", "LDSCLD", "LDSTPD"))
    if weights in (1, 3):
        yield _LDWE
    if weights in (2, 3):
        yield too_short("LDWD")
    least = {"WORK": refusal.least_work, "IWORK": refusal.least_iwork}
    for name in _flagged(work, *least):
        yield (
            f"L{name} is less than {i_field(least[name], 7)},",
            f"the smallest acceptable dimension of array {name}.",
        )


def _flagged(bits: int, *names: str) -> list[str]:
    """The names whose bits are set; the first name has the lowest bit."""
    return [name for bit, name in enumerate(names) if bits >> bit & 1]


def _bad_values(
    refusal: Refusal, edition: Edition, steps: int, scales: int, we: int, wd: int
) -> Iterator[Message]:
    stpb, stpd, sclb, scld = steps & 1, steps & 2, scales & 1, scales & 2
    if edition.is_fortran77:  # kept bug: ODRPACK 2.01 names the wrong array each time
        scld, sclb, stpd, stpb = stpb, stpd, sclb, scld
    if scld:
        yield _bad_table("SCLD", refusal.scld_by_point)
    if sclb:
        yield _bad_vector("SCLB", gap=" " * (1 if edition.is_fortran77 else 10))
    if stpd:
        yield _bad_table("STPD", refusal.stpd_by_point)
    if stpb:
        yield _bad_vector("STPB", gap=" ")
    if we == 1:
        yield _BAD_WE[refusal.we_by_point, refusal.we_full]
    if we == 2:
        yield "The number of nonzero arrays in array WE is", "less than NP."
    if wd:
        yield _BAD_WD[refusal.wd_by_point, refusal.wd_full]


def _bad_table(name: str, by_point: bool) -> Message:
    return (
        f"{name}({'I' if by_point else '1'},J) is less than or equal to zero",
        f"for some {'I = 1, ..., N and ' if by_point else ''}J = 1, ..., M.",
        "",
        f"when {name}(1,1) is greater than zero",
        f"and LD{name} is {'greater than or equal to N' if by_point else 'equal to one'} then",
        f"each of the {'N' if by_point else '1'} by M elements of",
        f"{name} must be greater than zero.",
    )


def _bad_vector(name: str, gap: str) -> Message:
    return (
        f"{name}(K) is less than or equal to zero",
        "for some K = 1, ..., NP.",
        "",
        f"all NP elements of{gap}{name} must be greater than zero.",
    )


def _bad_bounds(crossed: int, outside: int, narrow: int) -> Iterator[Message]:
    if crossed:
        yield _CROSSED_BOUNDS
    if outside:
        yield _OUT_OF_BOUNDS
    if narrow in _NARROW_BOUNDS:
        yield _NARROW_BOUNDS[narrow]
