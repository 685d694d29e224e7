"""Compiled code: it records numbers, prints nothing and allocates nothing."""
