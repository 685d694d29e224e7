"""CALL DODR and CALL DODRC, as ODRPACK 2.01 defines them.

Arrays come with their leading dimensions. WORK and IWORK lack ODRPACK95's space for the bounds,
and WORK holds the starting deltas.
"""

import ctypes
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._fortran.host import Host
from legacyfit._fortran.reference import Reference
from odrpack95_py._job.arguments import (
    LONG_INTEGERS,
    Arguments,
    Sizes,
    info_code,
    sizes_of,
    task_in,
)
from odrpack95_py._job.solving import Request, Solver
from odrpack95_py._kernels.codes import HUGE
from odrpack95_py._original.arguments import Task
from odrpack95_py._original.work import iwork_layout, work_layout, work_length
from odrpack95_py._report.record import Refusal

_DATA = "fcn n m np nq beta y ldy x ldx we ldwe ld2we wd ldwd ld2wd"
_WORK = "work lwork iwork liwork info"
DODR = f"{_DATA} job iprint lunerr lunrpt {_WORK}".split()
DODRC = f"""{_DATA} ifixb ifixx ldifx job ndigit taufac sstol partol maxit iprint lunerr lunrpt
    stpb stpd ldstpd sclb scld ldscld {_WORK}""".split()
_LENGTHS = [name for name in DODRC if name.startswith(("ld", "lw", "li"))]
_VARYING = {"fcn", "beta", "y", "x", "we", "wd", "work", "iwork", "info"}
_REAL_OPTIONS = {"taufac", "sstol", "partol", "stpb", "stpd", "sclb", "scld"}


class Fortran77:
    """The job's calls of the short and the long form."""

    def __init__(self, host: Host) -> None:
        self._solver = Solver(host)
        self._loops: dict[tuple[int, type], _Loop] = {}  # by FCN and the precision

    def dodr(self, *passed: Reference) -> None:
        self._fit(DODR, passed)

    def dodrc(self, *passed: Reference) -> None:
        self._fit(DODRC, passed)

    def _fit(self, names: list[str], passed: Sequence[Reference]) -> None:
        addresses = [each.address for each in passed]
        # While it is taken out, another thread or FCN itself makes a loop of its own.
        loop = self._loops.pop(key := (addresses[0], type(passed[0])), None)
        if loop is None or not loop.takes(addresses):
            # The job's table of references lasts only for this call.
            given = {n: type(p).from_buffer_copy(p) for n, p in zip(names, passed, strict=True)}
            loop = self._checked(given)
        if loop is not None:
            loop.fit()
            if loop.request.can_repeat:
                self._loops[key] = loop

    def _checked(self, given: Arguments) -> "_Loop | None":
        if _has_long_integers(given):
            raise InputError(LONG_INTEGERS)
        sizes = sizes_of(given)
        if sizes.info:  # DODCHK then tests NP against N too, which ODR leaves for later
            info = sizes._replace(np=0 if sizes.np > sizes.n else sizes.np).info
            self._solver.refuse(given, Refusal(info))
            return None
        call = _Call(given, sizes)
        if refusal := call.refusal():
            self._solver.refuse(given, refusal)
            return None
        return _Loop(given, call, Request(self._solver, given, sizes))


def _has_long_integers(given: Arguments) -> bool:
    """Tell whether the sizes and lengths lie in memory as a compiler lays out INTEGERs of 8 bytes.

    Each then fills an aligned word whose upper half is 0 and no argument, and some words adjoin.
    A host that keeps each number apart is not known by this, but by FCN's ISTOP (fcn.f90).
    """
    words = {each.address for name, each in given.items() if name in (*Sizes._fields, *_LENGTHS)}
    if any(word % 8 for word in words) or not any(word + 8 in words for word in words):
        return False
    upper_halves = {word + 4 for word in words}
    if any(each.address in upper_halves for each in given.values()):
        return False
    return not any(ctypes.c_int32.from_address(half).value for half in upper_halves)


class _Loop:
    """A checked call with its views of the job's arrays, for as long as the job repeats it.

    Reading the arguments would take longer than a small fit.
    """

    def __init__(self, given: Arguments, call: "_Call", request: Request) -> None:
        self._given, self._call, self.request = given, call, request
        self._arrays = call.arrays()
        self._addresses = [each.address for each in given.values()]
        self._watched = self._deciding_values()
        self._values, self._forms = b"".join(self._watched), self._forms_of_weights()

    def takes(self, addresses: list[int]) -> bool:
        """Go over to the arguments at these addresses; tell whether they ask for the same."""
        has_moved = addresses != self._addresses
        if has_moved:
            if len(addresses) != len(self._addresses):
                return False
            moved = [n for n, new in zip(self._given, addresses, strict=True) if self._move(n, new)]
            self._addresses = addresses
            if not _VARYING.issuperset(moved):
                self._watched = self._deciding_values()
        if b"".join(self._watched) != self._values or self._forms_of_weights() != self._forms:
            return False
        if has_moved:
            self._arrays = self._call.arrays()
        return True

    def fit(self) -> None:
        if result := self.request.solve(self._arrays):
            self._call.store(result.work, result.iwork)

    def _move(self, name: str, address: int) -> bool:
        has_moved, self._given[name].address = self._given[name].address != address, address
        return has_moved

    def _deciding_values(self) -> list[Any]:
        """Return the scalars, and the first elements by which arrays ask for their defaults."""
        return [
            (each.real_type if name in _REAL_OPTIONS else ctypes.c_int32).from_address(each.address)
            for name, each in self._given.items()
            if name not in _VARYING
        ]

    def _forms_of_weights(self) -> tuple[bool, ...]:
        wd = self._given["wd"].real
        return self._given["we"].real < 0, wd < 0, wd == 0


class _Call:
    """The arrays of one call, in ODRPACK 2.01's form and in ODRPACK95's."""

    def __init__(self, given: Arguments, sizes: Sizes) -> None:
        self._given, self._sizes = given, sizes
        self._task = task_in(given)
        self._lengths = {name: given[name].integer for name in _LENGTHS if name in given}
        self._least_iwork = iwork_layout(*self._sizes[1:])["bound"].start
        self._declared = self._declared_we()

    def refusal(self) -> Refusal | None:
        """Return what is wrong with the dimensions and lengths, if anything."""
        return _refusal(self._sizes, self._task, self._declared, *self._lengths.items())

    def arrays(self) -> dict[str, Any]:
        """Return the arguments of `odr`. An array that asks for the default may be a scalar.

        But for a restart's WORK and IWORK, they are views of the job's.
        """
        given, (n, m, parameters, nq) = self._given, self._sizes
        self._we = self._weights("we", nq, is_scalar=self._task.implicit)
        self._work = given["work"].reals(self._layout(self._declared)["lower"].start)
        self._iwork = given["iwork"].integers(self._least_iwork)
        arrays: dict[str, Any] = {
            "beta": given["beta"].reals(parameters),
            "y": np.zeros((n, nq)) if self._task.implicit else self._table("y", "ldy", nq),
            "x": self._table("x", "ldx", m),
            "we": self._we,
        }
        if self._task.orthogonal and given["wd"].real != 0:
            arrays["wd"] = self._weights("wd", m)
        if "ifixb" in given:
            arrays |= self._arrays_of_the_long_form()
        if self._task.given_deltas:
            arrays["delta"] = given["work"].reals(n, m)
        if self._task.restart:
            arrays |= self._saved_state()
        return arrays

    def store(self, work: Floats, iwork: np.ndarray) -> None:
        """Leave ODRPACK95's WORK and IWORK in the job's."""
        for own, solvers in self._shared_parts(work):
            own[...] = solvers
        self._iwork[:] = iwork[: self._least_iwork]

    def _arrays_of_the_long_form(self) -> dict[str, Any]:
        given, (n, m, parameters, _) = self._given, self._sizes
        arrays: dict[str, Any] = {}
        if given["ifixb"].integer >= 0:
            arrays["ifixb"] = given["ifixb"].integers(parameters)
        if self._task.orthogonal and given["ifixx"].integer >= 0:
            arrays["ifixx"] = given["ifixx"].integers(self._lengths["ldifx"], m)[:n]
        for name in ("stpb", "sclb"):
            if given[name].real > 0:
                arrays[name] = given[name].reals(parameters)
        for name in ("stpd", "scld"):
            if self._task.orthogonal and given[name].real > 0:
                arrays[name] = self._table(name, f"ld{name}", m)
        return arrays

    def _saved_state(self) -> dict[str, Any]:
        """Return the job's WORK and IWORK as ODRPACK95 would have left them, without bounds."""
        work = np.zeros(work_length(*self._sizes, self._task.orthogonal))
        for own, solvers in self._shared_parts(work):
            solvers[...] = own
        layout = self._layout(self._we.shape[:2])
        work[layout["lower"]], work[layout["upper"]] = -HUGE, HUGE
        return {"work": work, "iwork": np.pad(self._iwork, (0, self._sizes.np))}

    def _shared_parts(self, work: Floats) -> list[tuple[Floats, Floats]]:
        """Pair the parts of the job's WORK with the solver's. WE1 has WE's dimensions in each."""
        own, declared, used = self._work, self._declared, self._we.shape[:2]
        if declared == used:
            return [(own, work[: own.size])]
        return list(
            zip(self._parts(own, declared, used), self._parts(work, used, used), strict=True)
        )

    def _parts(self, work: Floats, we: tuple[int, ...], used: tuple[int, ...]) -> list[Floats]:
        layout = self._layout(we)
        factors = work[layout["we1"]].reshape(*we, self._sizes.nq, order="F")
        before, after = (
            work[: layout["we1"].start],
            work[layout["we1"].stop : layout["lower"].start],
        )
        return [before, factors[: used[0], : used[1]], after]

    def _layout(self, we: tuple[int, ...]) -> dict[str, slice]:
        ldwe, ld2we = we
        return work_layout(*self._sizes, ldwe, ld2we, self._task.orthogonal)

    def _declared_we(self) -> tuple[int, int]:
        """Return LDWE and LD2WE. In place of weights, an implicit model has one penalty."""
        if self._task.implicit:
            return 1, 1
        return max(self._lengths["ldwe"], 1), max(self._lengths["ld2we"], 1)

    def _weights(self, name: str, columns: int, is_scalar: bool = False) -> Floats:
        given = self._given
        if is_scalar or given[name].real < 0:
            first = given[name].reals(1, 1, 1)
            return first if columns == 1 else np.broadcast_to(first, (1, 1, columns))
        declared = self._lengths[f"ld{name}"], self._lengths[f"ld2{name}"], columns
        return given[name].reals(*declared)[: self._sizes.n, :columns]

    def _table(self, name: str, leading: str, columns: int) -> Floats:
        return self._given[name].reals(self._lengths[leading], columns)[: self._sizes.n]


@functools.lru_cache(maxsize=256)
def _refusal(
    sizes: Sizes, task: Task, we: tuple[int, int], *named_lengths: tuple[str, int]
) -> Refusal | None:
    """DODCHK's code 2ABCD, for the dimensions and lengths that are too small."""
    lengths, (n, m, _, nq) = dict(named_lengths), sizes

    def is_short(name: str, least: int = n) -> bool:
        return lengths.get(name, 1) != 1 and lengths[name] < least

    bad_we = not task.implicit and (is_short("ldwe") or is_short("ld2we", nq))
    bad_wd = task.orthogonal and (is_short("ldwd") or is_short("ld2wd", m))
    least_work = work_layout(*sizes, *we, task.orthogonal)["lower"].start + 1
    least_iwork = iwork_layout(*sizes[1:])["bound"].start
    info = info_code(
        2,
        (not task.implicit and lengths["ldy"] < n) + 2 * (lengths["ldx"] < n),
        bad_we + 2 * bad_wd,
        task.orthogonal * (is_short("ldifx") + 2 * is_short("ldstpd") + 4 * is_short("ldscld")),
        (lengths["lwork"] < least_work) + 2 * (lengths["liwork"] < least_iwork),
    )
    return Refusal(info, least_work=least_work, least_iwork=least_iwork) if info else None
