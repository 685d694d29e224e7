"""The characters of the EL X8: their internal codes, and their punchings on paper tape.

The codes are those of table III of the manual (Kruseman Aretz 1970). The punchings are from the
Mathematical Centre's sheet "Flexowriter Punching Code" (1962).
"""

from string import ascii_lowercase, ascii_uppercase, digits

TEN = "⏨"
UNDERLINE = "_"
BAR = "|"

_RUNS_OF_CODES = {
    0: digits + ascii_lowercase,
    37: ascii_uppercase,
    64: "+-×/",
    70: "=",
    72: "<",
    74: ">",
    76: "¬",
    79: "∨∧",
    87: f",.{TEN}:;",
    93: " ",
    98: "()[]",
    118: "\t\n'\"?",
    126: UNDERLINE + BAR,
}
CHARACTERS = {
    code: character
    for first, run in _RUNS_OF_CODES.items()
    for code, character in enumerate(run, first)
}
CODES = {character: code for code, character in CHARACTERS.items()}
CODES |= {typed: CODES[meant] for typed, meant in {"*": "×", "#": TEN, "−": "-", "␣": " "}.items()}

LOWER_CASE = 122
UPPER_CASE = 124
SILENT = {0, 11, 42, 127}  # blank tape, the stop code, a backspace and an erasure
# fmt: off
_LETTER_PUNCHINGS = (
    97, 98, 115, 100, 117, 118, 103, 104, 121, 81, 82, 67, 84,
    69, 70, 87, 88, 73, 50, 35, 52, 37, 38, 55, 56, 41,
)
# What each punching types in lower case and in upper case.
KEYS = {
    32: "0∧", 1: "1∨", 2: "2×", 19: "3/", 4: "4=", 21: "5;", 22: "6[", 7: "7]", 8: "8(", 25: "9)",
    14: UNDERLINE + BAR, 49: "<>", 112: '+"', 91: ",?", 59: f"{TEN}'", 107: ".:", 64: "-¬",
    62: "\t\t", 26: "\n\n", 16: "  ",
}
# fmt: on
KEYS |= {
    punching: letter + letter.upper()
    for punching, letter in zip(_LETTER_PUNCHINGS, ascii_lowercase, strict=True)
}
