"""CALL ODR: optional arguments, arrays that know their shapes, and pointers."""

import functools
import threading
from typing import Any

import numpy as np

from legacyfit._errors import InputError
from legacyfit._fortran.host import Host
from legacyfit._fortran.reference import Reference, SingleReference
from odrpack95_py._job.arguments import Arguments, Arrays, Sizes, sizes_of, task_in
from odrpack95_py._job.helpers import symbols_with_reals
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

    def __init__(self, host: Host, has_single_helpers: bool) -> None:
        self._host, self._solver = host, Solver(host)
        self._has_single_helpers, self._uses_no_helpers = has_single_helpers, False
        self._returned: dict[int, list[np.ndarray]] = {}  # by thread, until the shim has copied

    def odr(self, delta: Reference, work: Reference, iwork: Reference, *passed: Reference) -> None:
        """Fit, and point the first three references at what the job's pointers are to hold.

        Each of those is present if the job passes that pointer.
        """
        given = {name: each for name, each in zip(_NAMES, passed, strict=True) if each.rank >= 0}
        is_single = isinstance(delta, SingleReference)
        if not self._uses_no_helpers and is_single != self._has_single_helpers:
            self._require_no_helpers()
        sizes = sizes_of(given)
        arrays = {} if sizes.info else _arrays(given, sizes)
        if info := sizes.info or _short_arrays(given, sizes, arrays):
            self._solver.refuse(given, Refusal(info, from_entry=True))
        elif result := Request(self._solver, given, sizes).solve(arrays):
            returned = self._returned[threading.get_ident()] = []
            for name, pointer in (("delta", delta), ("work", work), ("iwork", iwork)):
                if pointer.present:
                    dtype = np.int32 if name == "iwork" else pointer.real_type._type_
                    returned.append(getattr(result, name).ravel("F").astype(dtype, copy=False))
                    pointer.point_at(returned[-1])

    def _require_no_helpers(self) -> None:
        """Refuse a call in the other precision than the library's, if the job uses D routines."""
        single = self._has_single_helpers
        for symbol in filter(self._host.imports, symbols_with_reals()):
            call, helper = ("double", "single") if single else ("single", "double")
            raise InputError(
                f"the call is in {call} precision, but the library's {symbol[:-1].upper()} is in "
                f"{helper}; build with 'odrpack95 flags{'' if single else ' --single'}'"
            )
        self._uses_no_helpers = True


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
