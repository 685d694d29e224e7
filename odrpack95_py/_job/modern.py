"""CALL ODR: optional arguments, arrays that know their shapes, and pointers."""

import ctypes
import functools
from typing import Any

import numpy as np

from legacyfit._errors import InputError
from legacyfit._fortran.host import Host
from legacyfit._fortran.reference import Reference, SingleReference
from odrpack95_py._job.arguments import Arguments, Arrays, Sizes, sizes_of, task_in
from odrpack95_py._job.helpers import ODRPACK95_SYMBOLS, symbols_with_reals
from odrpack95_py._job.own_kind import bytes_of_r8
from odrpack95_py._job.solving import Request, Solver
from odrpack95_py._kernels.codes import WRONG_SHAPE
from odrpack95_py._original.work import iwork_layout, work_length
from odrpack95_py._report.record import Refusal

# As odr.f90 passes them.
_NAMES = """fcn n m np nq beta y x delta we wd ifixb ifixx job ndigit taufac sstol partol maxit
    iprint lunerr lunrpt stpb stpd sclb scld work iwork info lower upper""".split()  # noqa: SIM905
_INTEGER_ARRAYS = "ifixb", "ifixx", "iwork"
_SIZE_CODES = {"beta": 1, "y": 2, "x": 4, "work": 4096, "iwork": 8192}


class Modern:
    """The job's calls of ODR."""

    def __init__(self, host: Host, is_single_library: bool) -> None:
        self._host, self._solver = host, Solver(host)
        self._is_single_library = is_single_library
        self._is_build_checked = False
        # Until the shim has copied them, by the place of its references on the caller's stack.
        self._returned: dict[int, list[np.ndarray]] = {}

    def odr(self, delta: Reference, work: Reference, iwork: Reference, *passed: Reference) -> None:
        """Fit, and point the first three references at what the job's pointers are to hold.

        Each of those is present if the job passes that pointer.
        """
        given = {name: each for name, each in zip(_NAMES, passed, strict=True) if each.rank >= 0}
        if not self._is_build_checked:
            self._require_librarys_precision(isinstance(delta, SingleReference))
            self._is_build_checked = True
        sizes = sizes_of(given)
        arrays = {} if sizes.info else _arrays(given, sizes)
        if info := sizes.info or _short_arrays(given, sizes, arrays):
            self._solver.refuse(given, Refusal(info, from_entry=True))
        elif result := Request(self._solver, given, sizes).solve(arrays):
            returned = self._returned[ctypes.addressof(delta)] = []
            for name, pointer in (("delta", delta), ("work", work), ("iwork", iwork)):
                if pointer.present:
                    dtype = np.int32 if name == "iwork" else pointer.real_type._type_
                    returned.append(getattr(result, name).ravel("F").astype(dtype, copy=False))
                    pointer.point_at(returned[-1])

    def _require_librarys_precision(self, is_single_call: bool) -> None:
        """Refuse a user's own build in which both precisions would meet."""
        single = self._is_single_library
        ours, other = ("single", "double") if single else ("double", "single")
        remedy = f"build with 'odrpack95 flags{'' if single else ' --single'}'"
        for program in filter(None, map(self._host.importer, ODRPACK95_SYMBOLS)):
            if bytes_of_r8(program) == (8 if single else 4):
                raise InputError(
                    f"the job's REAL_PRECISION makes R8 {other} precision, but the library's R8 is "
                    f"{ours}; {remedy}"
                )
        if is_single_call != single:
            for symbol in filter(self._host.importer, symbols_with_reals()):
                raise InputError(
                    f"the call is in {other} precision, but the library's {symbol[:-1].upper()} is "
                    f"in {ours}; {remedy}"
                )


@functools.lru_cache(maxsize=256)
def _shapes(sizes: Sizes) -> dict[str, tuple[int | None, ...]]:
    """Return the most of each array that the problem can use."""
    n, m, parameters, nq = sizes
    return {
        **dict.fromkeys(("beta", "ifixb", "stpb", "sclb", "lower", "upper"), (parameters,)),
        **dict.fromkeys(("x", "delta", "ifixx", "stpd", "scld"), (n, m)),
        **dict.fromkeys(("work", "iwork"), (None,)),
        "y": (n, nq),
        "we": (n, nq, nq),
        "wd": (n, m, m),
    }


def _arrays(given: Arguments, sizes: Sizes) -> dict[str, Any]:
    arrays = {}
    for name, shape in _shapes(sizes).items():
        if name in given:
            whole = given[name].integers() if name in _INTEGER_ARRAYS else given[name].reals()
            arrays[name] = whole if whole.shape == shape else whole[tuple(map(slice, shape))]
    return arrays


def _short_arrays(given: Arguments, sizes: Sizes, arrays: Arrays) -> int:
    """Return the INFO for too small an array whose size the solver cannot judge, or 0."""
    shapes = _shapes(sizes)
    lengths = {
        "work": work_length(*sizes, task_in(given).orthogonal),
        "iwork": iwork_layout(*sizes[1:])["bound"].stop,
    }
    short = [name for name in ("beta", "y", "x") if arrays[name].shape != shapes[name]]
    short += [name for name in lengths if name in arrays and arrays[name].size < lengths[name]]
    return WRONG_SHAPE + sum(_SIZE_CODES[name] for name in short) if short else 0
