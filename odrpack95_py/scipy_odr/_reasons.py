"""``Output.stopreason``. Programs compare these strings, so they are SciPy's to the letter."""

_ENDINGS = (
    "Blank",
    "Sum of squares convergence",
    "Parameter convergence",
    "Both sum of squares and parameter convergence",
    "Iteration limit reached",
)
_CALLBACK = "Error occurred in callback"

# By the first of INFO's five digits: what each of the other four means if it is not zero.
_BY_DIGIT = {
    0: ("Derivatives possibly not correct", _CALLBACK, "Problem is not full rank at solution"),
    1: ("N < 1", "M < 1", "NP < 1 or NP > N", "NQ < 1"),
    2: (
        "LDY and/or LDX incorrect",
        "LDWE, LD2WE, LDWD, and/or LD2WD incorrect",
        "LDIFX, LDSTPD, and/or LDSCLD incorrect",
        "LWORK and/or LIWORK too small",
    ),
    3: ("STPB and/or STPD incorrect", "SCLB and/or SCLD incorrect", "WE incorrect", "WD incorrect"),
    9: ("LOWER > UPPER", "BETA outside the bounds", "Bounds too close together"),
}
_FAILURES = {4: "Error in derivatives", 5: _CALLBACK, 6: "Numerical error detected"}


def stop_reasons(info: int) -> list[str]:
    """Put INFO into words: warnings first, and then how the iterations ended."""
    if 0 <= info < len(_ENDINGS):
        return [_ENDINGS[info]]
    kind, rest = divmod(info, 10000)
    if kind in _FAILURES:
        return [_FAILURES[kind]]
    meanings = zip(_BY_DIGIT.get(kind, ()), f"{rest:04d}", strict=False)
    reasons = [meaning for meaning, digit in meanings if digit != "0"]
    if kind:
        return reasons
    return [*reasons, _ENDINGS[info % len(_ENDINGS)]]
