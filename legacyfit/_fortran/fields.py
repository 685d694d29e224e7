"""Fortran's output fields, for the reports. Each fills `width` columns, or gives asterisks."""

import math


def i_field(value: int, width: int) -> str:
    """``Iw``"""
    return _fitted(str(int(value)), width)


def f_field(value: float, width: int, decimals: int) -> str:
    """``Fw.d``"""
    if not math.isfinite(value):
        return _not_finite(value, width)
    return _fitted(f"{value:#.{decimals}f}", width)


def e_field(value: float, width: int, decimals: int, *, scale: int = 0, letter: str = "E") -> str:
    """``Ew.d``, or ``1PEw.d`` with ``scale=1``; `letter` is "D" for ``Dw.d``."""
    if not math.isfinite(value):
        return _not_finite(value, width)
    mantissa, _, power = f"{abs(value):#.{decimals - 1 + scale}e}".partition("e")
    exponent = int(power)
    if scale == 0:
        mantissa = "0." + mantissa.replace(".", "")
        exponent += value != 0
    sign = "-" if math.copysign(1.0, value) < 0 else ""
    # A third digit of the exponent takes the letter's place.
    return _fitted(f"{sign}{mantissa}{letter if abs(exponent) < 100 else ''}{exponent:+03d}", width)


def _not_finite(value: float, width: int) -> str:
    if math.isnan(value):
        return _fitted("NaN", width)
    sign = "-" if value < 0 else "+"
    forms = [f"{sign}Infinity", f"{sign}Inf"]
    if value > 0:
        forms = ["Infinity", "Inf"]
    return _fitted(next((form for form in forms if len(form) <= width), forms[-1]), width)


def _fitted(text: str, width: int) -> str:
    if len(text) > width and text.lstrip("-").startswith("0."):
        text = text.replace("0.", ".", 1)
    if len(text) <= width:
        return text.rjust(width)
    return "*" * width
