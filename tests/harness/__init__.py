"""The regression harness: the papers' figures against the text of our reports.

The format of ``reference_outputs/`` is in docs/maintaining.md.
"""
