"""Tables of text, for a terminal and for a notebook."""

import math
from collections.abc import Iterable
from html import escape

_LEAST_DIGITS = 6
_MOST_DIGITS = 12


def aligned(rows: list[list[str]]) -> list[str]:
    """Return the lines of a table whose rows have a name, some numbers, and a remark."""
    first, *widths, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join([name.ljust(first), *map(str.rjust, numbers, widths), remark]).rstrip()
        for name, *numbers, remark in rows
    ]


def html_table(rows: list[list[str]]) -> str:
    """The first row holds the headings."""
    body = "\n".join(map(html_row, rows[1:]))
    return f"<table><thead>{html_row(rows[0], 'th')}</thead><tbody>\n{body}\n</tbody></table>"


def html_row(cells: Iterable[str], tag: str = "td", style: str = "") -> str:
    """The cells stay text."""
    return "<tr>" + "".join(f"<{tag}{style}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def significant_digits(value: float, error: float) -> int:
    """Six significant digits, or as many as reach the second digit of the error."""
    if not 0.0 < error < abs(value) < math.inf:
        return _LEAST_DIGITS
    needed = math.ceil(math.log10(abs(value)) - math.log10(error)) + 2
    return min(max(_LEAST_DIGITS, needed), _MOST_DIGITS)
