"""``odrpack95 flags``: what the user's own build needs."""

from functools import partial

from legacyfit._fortran import library
from odrpack95_py._job import ORIGINAL

add_arguments = partial(library.add_arguments, original=ORIGINAL)
main = partial(library.print_flags, original=ORIGINAL)
