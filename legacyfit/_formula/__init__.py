"""Formulas: read as data, differentiated exactly, and compiled to models.

The text becomes a list of single operations (`reading`, `tape`), the chain rule adds more of them
(`derivatives`), and the list is written out as a function (`source`) and compiled (`program`).
Nothing is rearranged on the way, and no text of the user's reaches Python or SymPy.
"""

from legacyfit._formula.program import Program, add_formula, compile_formulas, compile_tape
from legacyfit._formula.reading import Formula, parse

__all__ = ["Formula", "Program", "add_formula", "compile_formulas", "compile_tape", "parse"]
