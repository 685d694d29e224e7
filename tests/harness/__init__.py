"""The regression harness: the papers' figures against the text of our reports.

``reference_outputs/README.md`` describes the files that it reads.
"""
