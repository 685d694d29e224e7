"""Records of structured arrays whose fields are attributes, as they are in compiled code."""

import ctypes
import functools
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np


def with_attributes(value: Any) -> Any:
    """Return a kernel's argument with each record in it replaced by one on the same memory."""
    if isinstance(value, np.ndarray):
        if value.dtype.names:
            return _Records(value)
        return value
    if isinstance(value, np.void):
        record = _record_class(value.dtype).from_address(_address_of(value))
        record._original = value
        for name in record._subarrays:
            setattr(record, name, value[name])
        return record
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(with_attributes, value))
    return value


def arrays_in(value: Any) -> Iterator[Any]:
    """Yield all the memory of a kernel's argument, as arrays."""
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, np.void):
        yield np.asarray((ctypes.c_uint8 * value.nbytes).from_address(_address_of(value)))
    elif isinstance(value, tuple):
        for item in value:
            yield from arrays_in(item)


def _address_of(record: Any) -> int:
    return np.frombuffer(record, "B").ctypes.data


class _Records:
    def __init__(self, array: Any) -> None:
        self._array = array
        self.shape = array.shape
        self.size = array.size

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, index: Any) -> Any:
        return with_attributes(self._array[index])


class _Record(ctypes.Structure):
    """ctypes reads and writes a field thirty times as fast as ``numpy.record``."""

    _subarrays: ClassVar[list[str]]

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)

    def __setitem__(self, name: str, value: Any) -> None:
        setattr(self, name, value)


@functools.cache
def _record_class(dtype: Any) -> Any:
    fields: list[tuple[str, Any]] = []
    subarrays = []
    end = 0
    for name in dtype.names:
        kind, offset = dtype.fields[name]
        if kind.shape:
            subarrays.append(name)
            continue
        padding = (f"_before_{name}", ctypes.c_char * (offset - end))
        fields += [padding, (name, np.ctypeslib.as_ctypes_type(kind))]
        end = offset + kind.itemsize
    members = {"_pack_": 1, "_layout_": "ms", "_fields_": fields, "_subarrays": subarrays}
    return type("Record", (_Record,), members)
