"""What a name or an actual parameter is, as a set of bits: its possible types and its categories.

A formal parameter without a specification may be anything, so the machine checks it at each use.
"""

REAL, INTEGER, BOOLEAN, LABEL, STRING, NO_TYPE = (1 << bit for bit in range(6))
EXPRESSION, VARIABLE, PROCEDURE, ARRAY, SWITCH = (1 << bit for bit in range(6, 11))

NUMERIC = REAL | INTEGER
STORABLE = NUMERIC | BOOLEAN
VALUES = STORABLE | LABEL | STRING
TYPES = VALUES | NO_TYPE
SCALAR = EXPRESSION | VARIABLE | PROCEDURE  # what can give a value without brackets
CATEGORIES = SCALAR | ARRAY | SWITCH
ANYTHING = TYPES | CATEGORIES

TYPE_WORDS = {"real": REAL, "integer": INTEGER, "boolean": BOOLEAN}

_CATEGORY_NAMES = {
    EXPRESSION: "an expression",
    VARIABLE: "a variable",
    ARRAY: "an array",
    SWITCH: "a switch",
    PROCEDURE: "a procedure",
}
_TYPE_NAMES = {
    NUMERIC: "a number",
    BOOLEAN: "a truth value",
    LABEL: "a label",
    STRING: "a string",
    NO_TYPE: "a procedure without a value",
}


def compatible(kind: int) -> int:
    """Return the types that may stand for those of `kind`: real and integer are converted."""
    return kind & TYPES | (NUMERIC if kind & NUMERIC else 0)


def mismatch(found: int, wanted: int) -> str | None:
    """Say why something of the kind `found` cannot serve, or return None if it may."""
    for names, bits in ((_CATEGORY_NAMES, CATEGORIES), (_TYPE_NAMES, TYPES)):
        if wanted & bits and not found & wanted & bits:
            given, needed = (
                next(name for bit, name in names.items() if kind & bit) for kind in (found, wanted)
            )
            return f"{given} stands where {needed} is needed"
    return None


def of_specifier(words: list[str]) -> int:
    """Return the kinds of actual parameter that a specifier such as REAL ARRAY admits."""
    given_type = compatible(TYPE_WORDS.get(words[0], 0))
    return {
        "array": ARRAY | (given_type or STORABLE),
        "procedure": PROCEDURE | (given_type or STORABLE | NO_TYPE),
        "switch": SWITCH | LABEL,
        "label": EXPRESSION | LABEL,
        "string": EXPRESSION | STRING,
    }.get(words[-1], SCALAR | given_type)
