"""An argument of the job's, as Python sees it: Fortran passes only its address."""

import ctypes
import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_MAX_RANK = 3


class Reference(ctypes.Structure):
    """The twin of ``reference_to`` in host.f90. Its arrays are views of the job's own memory."""

    _fields_ = (
        ("address", ctypes.c_void_p),
        ("rank", ctypes.c_int64),  # -1 for an optional argument that was left out
        ("extents", ctypes.c_int64 * _MAX_RANK),
    )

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
        return ctypes.c_int64.from_address(self.address).value

    @integer8.setter
    def integer8(self, value: int) -> None:
        ctypes.c_int64.from_address(self.address).value = value

    @property
    def real(self) -> float:
        return ctypes.c_double.from_address(self.address).value

    @real.setter
    def real(self, value: float) -> None:
        ctypes.c_double.from_address(self.address).value = value

    def reals(self, *shape: int) -> NDArray[np.float64]:
        """Return the argument as an array that is declared with `shape`, or with its own."""
        return array_at(self.address, shape or self.shape, np.float64)

    def integers(self, *shape: int) -> NDArray[np.int32]:
        """As `reals`, for an INTEGER array."""
        return array_at(self.address, shape or self.shape, np.int32)

    def point_at(self, vector: NDArray[Any]) -> None:
        """Hand a contiguous vector to the shim. The caller keeps it alive."""
        self.address, self.rank, self.extents[0] = vector.ctypes.data, 1, vector.size


def array_at(address: int, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Return a view of a Fortran array, indexed as in Fortran but from 0."""
    shape = tuple(max(extent, 0) for extent in shape)
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size == 0:
        return np.empty(shape, dtype)
    memory = memoryview((ctypes.c_char * size).from_address(address))
    return np.ndarray(shape, dtype, memory, order="F")
