"""``chloe flags``: what the user's own build needs."""

from functools import partial

from chloe_py._job import ORIGINAL
from legacyfit._fortran import library

add_arguments = partial(library.add_arguments, original=ORIGINAL)
main = partial(library.print_flags, original=ORIGINAL)
