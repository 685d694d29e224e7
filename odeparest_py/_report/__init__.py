"""The printout: the `record` of a run, the EL X8's number `formats`, and the `lines` of text."""

from odeparest_py._report.lines import printout

__all__ = ["printout"]
