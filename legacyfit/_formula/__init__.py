"""Formulas: read as data, differentiated exactly, and run as models.

The text becomes a list of single operations (`reading`, `tape`), and the chain rule adds more of
them (`derivatives`). They are reduced to a few instructions (`lowering`), which run as Python
(`interpreter`) until machine code pays (`model`, `llvm`). Parts that may overflow get an exponent
of their own (`overflow`, `scaled`). No text of the user's reaches Python or LLVM.
"""

from legacyfit._formula.program import Program, add_formula, compile_formulas, compile_tape
from legacyfit._formula.reading import Formula, parse

__all__ = ["Formula", "Program", "add_formula", "compile_formulas", "compile_tape", "parse"]
