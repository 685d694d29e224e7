"""The words that tell a header from a row of units, a setting or a sentence."""

import re
from collections.abc import Sequence

_PREFIXES = "yzafpnuµμmcdhkMGT"
_SYMBOLS = r"[smgAKVWJNCFHTSlLMΩ]|Hz|Pa|eV|mol|[Oo]hms?|bar|Torr|Bq|Gy|Sv|Da"
_PREFIX_WORDS = "pico|nano|micro|mikro|milli|centi|zenti|deci|hecto|kilo|mega|giga"
_UNIT_WORDS = (
    "sec|second|sekunde|seconde|min|minute|hr|hour|stunde|heure|day|tag|week|month|year|yr"
    "|volt|amp|ampere|ampère|ohm|watt|joule|newton|pascal|bar|hertz|farad|henry|tesla|gauss|siemens"
    "|coulomb|kelvin|celsius|centigrade|fahrenheit|meter|metre|gram|gramm|liter|litre|mole|molar"
    "|angstrom|micron|inch|inche|foot|feet|pound|tonne|degree|grad|rad|radian|percent|prozent"
    "|count|unit|lux|decibel|torr|atm|bit|pixel"
)
_OTHER_UNITS = r"h|d|deg ?[CFK]?|cps|a\.?u\.?|arb\.? ?units?|pp[mbt]|rpm|dBm?|psi|psu|RFU|OD|TS|RN"
_UNIT = re.compile(
    r"[(\[].*[)\]]|[0-9]+[sdn]|(?:(?:"  # 5s and 20d are the field formats of an RDB file
    rf"(?i:(?:{_PREFIX_WORDS}|[mµuk])?(?:{_UNIT_WORDS})[sn]?|{_OTHER_UNITS}|per)(?![a-z])"
    rf"|[{_PREFIXES}]?(?:{_SYMBOLS})|[°º] ?[CF]?|Å|%|1|-|#"
    r")\^?-?[0-9²³]?[/ *·._]?)++"
)
# What the first column of a table is often called, if it holds labels.
_LABELS = (
    "id|name|label|sample|subject|patient|group|run|trial|well|site|station|gene|compound"
    "|species|treatment|condition|month|date|day|year|week|quarter|period|time|timestamp|index"
)
_QUANTITIES = (
    "[txy]|zeit|temps|datum|elapsed|delay|age|dose|conc|concentration|temp|temperature|pressure"
    "|wavelength|wavenumber|frequency|energy|angle|distance|depth|position|length|height|mass"
    "|weight|signal|intensity|absorbance|voltage|potential|current|response|rate|level|value"
)
_LABEL = re.compile(rf"(?i)(?:{_LABELS})s?(?:[ _.]?(?:id|name|no\.?))?")
_QUANTITY = re.compile(rf"(?i)(?:{_LABELS}|{_QUANTITIES})(?![a-z])")
_MEASUREMENT = re.compile(rf"(?i)(?:time|{_QUANTITIES})(?![a-z])")
_SETTING = re.compile(
    r"(?i)operator|user|author|title|instrument|device|software|version|file(?:name)?|[xy] ?units?"
)
_NOTE = re.compile(r"(?i)|(?:comment|note|remark|flag|event|marker|status|bemerkung|kommentar).*")
# Without those that are also the names of columns, such as a, in, on and to.
_FUNCTION_WORD = re.compile(
    r"the|of|and|vs\.?|versus|against|for|with|from|is|are|be|was|were|by|may|at|as|this"
)
_TITLE_WORD = re.compile(
    r"(?i)data|file|export|report|results|begin|see|created|table|run|test|generated|written|rights"
)


def is_units(cells: Sequence[str]) -> bool:
    filled = list(filter(None, cells))
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) > len(filled)


def count_quantities(cells: Sequence[str]) -> int:
    """Return how many cells start with a word that often heads a column."""
    return sum(bool(_QUANTITY.match(cell)) for cell in cells)


def heads_measurements(cell: str) -> bool:
    """Whether a heading names a quantity that is no count of rows."""
    return _MEASUREMENT.match(cell) is not None


def heads_labels(cell: str) -> bool:
    return _LABEL.fullmatch(cell) is not None


def names_setting(cell: str) -> bool:
    return _SETTING.fullmatch(cell) is not None


def heads_notes(cell: str) -> bool:
    """Whether rows may well stop before a column with this heading."""
    return _NOTE.fullmatch(cell) is not None


def has_title_word(words: Sequence[str]) -> bool:
    return any(map(_TITLE_WORD.fullmatch, words))


def is_prose(words: Sequence[str]) -> bool:
    return any(map(_FUNCTION_WORD.fullmatch, words))
