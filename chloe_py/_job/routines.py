"""CHLOE, MERSON and MATINV with the listing's argument lists, answered by the port.

Every argument is one word of 8 bytes, or an array of them, as the BRLESC dialect compiles a job.
"""

import ctypes

import numpy as np

from chloe_py._kernels.merson import ARRIVED, WORK_ROWS, merson
from chloe_py._original import _FAILURES, chloe_in_place, matinv
from legacyfit._checks import as_count, as_number, require_finite
from legacyfit._errors import InputError
from legacyfit._fortran.host import STANDARD_OUTPUT, Host
from legacyfit._fortran.reference import Reference as Ref
from legacyfit._runtime.callback import Callback, NativeModel

_SINGULAR = " SINGULAR MATRIX"


class Routines:
    """Each method takes the arguments of a job's CALL, and leaves its results in them."""

    def __init__(self, job: Host) -> None:
        self._job = job

    def chloe(
        self, de: Ref, n1: Ref, n2: Ref, n23: Ref, n4: Ref, a: Ref, x: Ref, xa: Ref, c: Ref,
        ei: Ref, u: Ref, r: Ref, y: Ref, rms: Ref, ic: Ref,
    ) -> None:  # fmt: skip
        measured = as_count("N1", n1.integer8, least=1)
        variables = as_count("N2", n2.integer8, least=measured)
        constants = as_count("N23", n23.integer8, least=variables)
        points = as_count("N4", n4.integer8, least=constants + 1)
        data = a.reals(measured, points), x.reals(points)
        result = chloe_in_place(  # DE may read C by another name
            *(self._model("de", de.address), variables, *data, xa.real, c.reals(constants)),
            own_merson=self._own("MERSON", de.address),
            own_matinv=self._own("MATINV"),
        )
        for argument, values in (
            (c, result.c),
            (ei, result.ei),
            (u, result.u),
            (r, result.r),
            (y, result.y),
            (rms, result.rms),
        ):
            argument.reals(*values.shape)[...] = values
        ic.integer8 = result.ic
        if result.singular:
            self._job.write(STANDARD_OUTPUT, _SINGULAR)
        if result.failure:
            self._job.notify_of_call("CHLOE", f"{result.failure}; IC is {result.ic}")

    def merson(
        self, func: Ref, n: Ref, x: Ref, z: Ref, y: Ref, f: Ref, h: Ref, hmin: Ref, e: Ref
    ) -> None:
        """The kernel works in the job's own X and Y. FUNC may read beyond Y's first N values."""
        size = as_count("N", n.integer8, least=1)
        start, end, step = as_number("X", x.real), as_number("Z", z.real), as_number("H", h.real)
        controls = as_number("HMIN", hmin.real), as_number("E", e.real)
        if step == 0 and start != end:
            raise InputError("H must not be 0")
        values, slopes, work = y.reals(size), f.reals(size), np.zeros((WORK_ROWS, size))
        require_finite("Y", values)
        model = self._model("de", func.address, x.address)
        callback = Callback("FUNC", model, "t, x", params=0, x=(size,), out=(size,))
        ending, reached, step = merson(
            callback.handle, start, end, values, slopes, step, *controls, work
        )
        if ending != ARRIVED:  # MERSON has no argument in which to say so
            raise InputError(_FAILURES[ending].format(reached))
        x.real = reached
        if step != h.real:  # a fixed step may be a constant, which cannot be written
            h.real = step

    def matinv(self, a: Ref, n: Ref, c: Ref, nmax: Ref, k: Ref, det: Ref) -> None:
        """K is 0 to invert, 1 to solve for C too, or 1 more than the number of extra columns."""
        order, sides = as_count("N", n.integer8, least=1), k.integer8
        rows = as_count("NMAX", nmax.integer8, least=order)
        matrix = a.reals(rows, order + max(sides - 1, 0))[:order]
        side = c.reals(order) if sides == 1 or sides < 0 else None
        result = matinv(matrix, side)
        matrix[...], det.real = result.a, result.det
        if side is not None:
            side[...] = result.c
        if result.singular:
            self._job.write(STANDARD_OUTPUT, _SINGULAR)

    def _own(self, name: str, argument: int = 0) -> NativeModel | None:
        routine = self._job.own_routine(name)
        return self._model(name.lower(), routine, argument) if routine else None

    def _model(self, adapter: str, routine: int, argument: int = 0) -> NativeModel:
        callee = (ctypes.c_void_p * 2)(routine, argument)
        code = self._job.address(f"legacyfit_{adapter}")
        return NativeModel(code, (self._job, callee), ctypes.addressof(callee))
