"""The output procedures of the EL X8. Each number ends with a blank, and the ten is an ``e``."""

import math

_MANTISSA_BITS = 40
_TAB_WIDTH = 8


def flot(value: float, digits: int = 5, exponent_digits: int = 3) -> str:
    """FLOT, such as ``+.99980e-  0``. A zero exponent has a minus."""
    if not math.isfinite(value):
        return f"{value:+} ".rjust(digits + exponent_digits + 5)
    mantissa, _, power = f"{abs(value):.{digits - 1}e}".partition("e")
    exponent = int(power) + (value != 0)
    exponent_sign = "+" if exponent > 0 else "-"
    shown = f"{exponent_sign}{abs(exponent):{exponent_digits}}"
    return f"{_sign(value)}.{mantissa.replace('.', '')}e{shown} "


def print_number(value: float) -> str:
    """PRINT: a whole number as such, any other rounded to 40 bits and shown in 13 digits."""
    if abs(value) < 2**_MANTISSA_BITS and value == int(value):
        return f"{_sign(value)}{abs(int(value))} ".rjust(15)
    if abs(value) < 1e308:
        fraction, exponent = math.frexp(value)
        value = math.ldexp(round(fraction * 2**_MANTISSA_BITS), exponent - _MANTISSA_BITS)
    return flot(value, 13)


def fixt(before: int, after: int, value: float, *, signed: bool = True) -> str:
    """FIXT, with so many digits before and after the point; ABSFIXT if not `signed`."""
    digits = f"{abs(value):.{after}f}"
    if after:
        digits = digits.removeprefix("0")
    width = 1 + before + (after and after + 1)
    return f"{_sign(value) if signed else ' '}{digits}".rjust(width) + " "


def tab(line: str) -> str:
    """TAB: pad `line` to the next tab stop that is at least two places on."""
    return line.ljust((len(line) + 1) // _TAB_WIDTH * _TAB_WIDTH + _TAB_WIDTH)


def _sign(value: float) -> str:
    return "-" if math.copysign(1.0, value) < 0 else "+"
