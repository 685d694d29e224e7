"""An argument of the job's, as Python sees it: Fortran passes only its address."""

import ctypes
import sys
from typing import Any, ClassVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from legacyfit._errors import InputError

_MAX_RANK = 3
_Memory: Any = ctypes.c_char * (sys.maxsize // 2)  # all that follows an address


class Reference(ctypes.Structure):
    """The twin of ``reference_to`` in host.f90. Its arrays are views of the job's own memory."""

    _fields_ = (
        ("address", ctypes.c_void_p),
        ("rank", ctypes.c_int64),  # -1 for an optional argument that was left out
        ("extents", ctypes.c_int64 * _MAX_RANK),
    )

    real_type: ClassVar[Any] = ctypes.c_double

    @property
    def present(self) -> bool:
        return bool(self.rank >= 0)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a Fortran 90 array. A FORTRAN 77 array does not tell its own."""
        return tuple(self.extents[: max(self.rank, 0)])

    @property
    def integer(self) -> int:
        return ctypes.c_int32.from_address(self.address).value

    @integer.setter
    def integer(self, value: int) -> None:
        ctypes.c_int32.from_address(self.address).value = value

    @property
    def integer8(self) -> int:
        value = ctypes.c_int64.from_address(self.address).value
        if abs(value) >= 2**31:  # half of it is a neighbour's
            raise InputError("an INTEGER must have 8 bytes: compile the job with 'chloe flags'")
        return value

    @integer8.setter
    def integer8(self, value: int) -> None:
        ctypes.c_int64.from_address(self.address).value = value

    @property
    def real(self) -> float:
        return self.real_type.from_address(self.address).value

    @real.setter
    def real(self, value: float) -> None:
        self.real_type.from_address(self.address).value = value

    def reals(self, *shape: int) -> NDArray[Any]:
        """Return the argument as an array that is declared with `shape`, or with its own."""
        return array_at(self.address, shape or self.shape, self.real_type._type_)

    def integers(self, *shape: int) -> NDArray[np.int32]:
        """As `reals`, for an INTEGER array."""
        return array_at(self.address, shape or self.shape, np.int32)

    def point_at(self, vector: NDArray[Any]) -> None:
        """Hand a contiguous vector to the shim. The caller keeps it alive."""
        self.address = vector.ctypes.data
        self.rank = 1
        self.extents[0] = vector.size


class SingleReference(Reference):
    """An argument of a routine in single precision."""

    real_type = ctypes.c_float


def array_at(address: int, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Return a view of a Fortran array, indexed as in Fortran but from 0."""
    if shape and min(shape) <= 0:
        return np.empty([max(extent, 0) for extent in shape], dtype)
    return np.ndarray(shape, dtype, _Memory.from_address(address), 0, None, "F")
