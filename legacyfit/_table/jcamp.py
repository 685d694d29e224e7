"""JCAMP-DX spectra (McDonald and Wilks 1988) look like tables, but most are not.

A line holds one x and many y, or several pairs, and the numbers may be scaled or compressed.
"""

import re

from legacyfit._table.cells import NUMBER, number_of
from legacyfit._table.place import Place

_DATA = re.compile(r"(?i)\s*##\s*(?:XYDATA|XYPOINTS|PEAK ?TABLE|DATA ?TABLE)\s*=")
_FACTOR = re.compile(rf"(?i)\s*##\s*[XY]?FACTOR\s*=\s*({NUMBER.pattern})")
_PAIR = re.compile(rf"\s*{NUMBER.pattern}[\s,]+{NUMBER.pattern}\s*")


def refuse_packed_spectrum(place: Place, top: list[str]) -> None:
    """Let a spectrum pass only if each line holds one unscaled x and y."""
    start = next((number for number, line in enumerate(top, 1) if _DATA.match(line)), None)
    if start is None:
        return
    is_scaled = any(number_of(factor[1]) != 1 for factor in map(_FACTOR.match, top) if factor)
    rows = [line for line in top[start:] if line.strip() and not line.startswith(("##", "$$"))]
    if is_scaled or not all(map(_PAIR.fullmatch, rows)):
        cause = (
            "this JCAMP-DX spectrum has packed or scaled numbers; export it as columns of x and y"
        )
        raise place.error(start, cause)
