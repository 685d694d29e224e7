"""The arguments of a call, brought to the Fortran's shapes."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, as_count, as_floats, require_finite
from legacyfit._errors import InputError
from legacyfit._runtime.callback import NativeModel
from odrpack95_py._kernels import codes

Model = Callable[[Floats, Floats], Any] | NativeModel

_FLOAT = np.dtype(np.float64)
LEAST_INTEGER = -(2**31)
_LARGEST_JOB = 99999
_DEFAULT_IPRINT = 2001

# What each array adds to INFO = 100000 if it is too small.
_SHAPE_CODES = {
    **{"delta": 8, "we": 16, "wd": 32, "ifixb": 64, "ifixx": 128, "stpb": 256, "stpd": 512},
    **{"sclb": 1024, "scld": 2048, "work": 4096, "iwork": 8192, "upper": 16384, "lower": 32768},
}


class Call(NamedTuple):
    """The arguments of `odr`, as they were given."""

    fcn: Model
    beta: Any
    y: Any
    x: Any
    fjacb: Model | None = None
    fjacd: Model | None = None
    delta: Any = None
    we: Any = None
    wd: Any = None
    ifixb: Any = None
    ifixx: Any = None
    job: int | None = None
    ndigit: int | None = None
    taufac: float | None = None
    sstol: float | None = None
    partol: float | None = None
    maxit: int | None = None
    iprint: int | None = None
    stpb: Any = None
    stpd: Any = None
    sclb: Any = None
    scld: Any = None
    work: Any = None
    iwork: Any = None
    lower: Any = None
    upper: Any = None


_ARRAY_PLACES = [(name, Call._fields.index(name)) for name in _SHAPE_CODES]


class Task(NamedTuple):
    """What JOB asks for (DFLAGS)."""

    job: int
    restart: bool
    given_deltas: bool
    covariance: bool
    fresh_covariance: bool
    central: bool
    supplied: bool
    checked: bool
    orthogonal: bool
    implicit: bool


@functools.lru_cache(maxsize=256)
def task_of(job: int) -> Task:
    """Read the digits of JOB. A negative one means 0."""
    restart, deltas, covariance, derivatives, method = map(int, f"{max(job, 0):05}")
    return Task(
        job=max(job, 0),
        restart=restart > 0,
        given_deltas=deltas > 0,
        covariance=covariance <= 1,
        fresh_covariance=covariance == 0,
        central=derivatives == 1,
        supplied=derivatives >= 2,
        checked=derivatives == 2,
        orthogonal=method <= 1,
        implicit=method == 1,
    )


class Problem:
    """A call's sizes, and its own copies of the optional arrays that were given.

    `refusal` is the INFO with which ODR itself would turn the call down, or 0.
    """

    __slots__ = (
        *("arrays", "beta", "iprint", "m", "n", "np", "nq"),
        *("refusal", "task", "x_shape", "y_shape"),
    )

    def __init__(self, call: Call, x: Floats, y: Floats | None, task: Task, strict: bool) -> None:
        self.task, self.beta = task, _parameters(call.beta)
        self.iprint = _DEFAULT_IPRINT
        if call.iprint is not None:
            iprint = as_count("iprint", call.iprint, least=LEAST_INTEGER)
            self.iprint = iprint if iprint >= 0 else _DEFAULT_IPRINT
        self.x_shape, self.y_shape = x.shape, x.shape[:1] if y is None else y.shape
        self.n, self.np = len(x), len(self.beta)
        self.m = x.shape[1] if x.ndim == 2 else 1
        self.nq = self.y_shape[1] if len(self.y_shape) == 2 else 1
        self.arrays: dict[str, Floats] = {}
        self.refusal = 0
        if not (self.n and self.m and self.np and self.nq):
            self.refusal = self._empty_sizes()
        elif task.given_deltas or task.restart:
            self.refusal = self._missing_arrays(call)
        if not self.refusal:
            for name, place in _ARRAY_PLACES:
                if call[place] is not None:
                    self._read(name, call[place], strict)

    def _empty_sizes(self) -> int:
        empty = 1000 * (not self.n) + 100 * (not self.m) + 10 * (not self.np) + (not self.nq)
        return codes.BAD_SIZE + empty

    def _missing_arrays(self, call: Call) -> int:
        missing = 1000 * (self.task.given_deltas and call.delta is None)
        if self.task.restart:
            missing += 100 * (call.work is None) + 10 * (call.iwork is None)
        return missing and codes.MISSING_ARRAY + missing

    def _read(self, name: str, value: Any, strict: bool) -> None:
        if name in ("work", "iwork"):
            if self.task.restart:
                self.arrays[name] = as_floats(name, value, copy=False).reshape(-1)
            return
        given = as_floats(name, value)
        if name in ("lower", "upper"):
            given = np.asarray(given.clip(-codes.HUGE, codes.HUGE))
        if strict or name in ("lower", "upper"):
            require_finite(name, given)
        if given.size and _asks_for_default(name, given.flat[0]):
            return
        array, choices = self._with_all_axes(name, given)
        if array.ndim == len(choices):
            lengths = list(zip(array.shape, choices, strict=True))
            if all(length in choice for length, choice in lengths):
                self.arrays[name] = array
                return
            if all(length <= max(choice) for length, choice in lengths):
                self.refuse_shape(name)
                return
        wanted = ", ".join(" or ".join(map(str, sorted(set(choice)))) for choice in choices)
        raise InputError(f"{name} must have the shape ({wanted}), not {given.shape}")

    def refuse_shape(self, name: str) -> None:
        """Note that an array is too small."""
        self.refusal = (self.refusal or codes.WRONG_SHAPE) + _SHAPE_CODES[name]

    def _with_all_axes(self, name: str, array: Floats) -> tuple[Floats, list[tuple[int, ...]]]:
        """Return the array with the axes that were left out, and the lengths that each may have."""
        n, m = self.n, self.m
        if name in ("we", "wd"):
            size = self.nq if name == "we" else m
            return _weights(name, array, n, size), [(1, n), (1, size), (size,)]
        if name == "delta":
            return array[:, None] if array.ndim == 1 else array, [(n,), (m,)]
        if name not in ("ifixx", "stpd", "scld"):
            return np.full(self.np, array) if array.ndim == 0 else array, [(self.np,)]
        if array.ndim == 0:
            array = np.full((1, m), array)
        elif array.ndim == 1:
            array = array[:, None] if m == 1 else array[None, :]
        return array, [(1, n), (m,)]


def read_job(job: Any) -> Task:
    """Return the task of a JOB that a user gave."""
    if type(job) is not int or job > _LARGEST_JOB:
        job = 0 if job is None else as_count("job", job, least=LEAST_INTEGER, most=_LARGEST_JOB)
    return task_of(job)


def read_data(call: Call, task: Task) -> tuple[Floats, Floats | None]:
    """Return x and y, which may be the caller's own arrays."""
    x = _table("x", call.x)
    if call.y is None and task.implicit:
        return x, None
    y = _table("y", call.y)
    if len(y) != len(x):
        raise InputError(f"x has {len(x)} rows and y has {len(y)}; each needs one row a point")
    return x, y


def _floats(name: str, value: Any) -> Floats:
    plain = type(value) is np.ndarray and value.dtype is _FLOAT
    return value if plain else as_floats(name, value, copy=False)


def _table(name: str, value: Any) -> Floats:
    table = _floats(name, value)
    if not 1 <= table.ndim <= 2:
        raise InputError(f"{name} must have one row a point, not the shape {table.shape}")
    return table


def _parameters(value: Any) -> Floats:
    beta = _floats("beta", value).copy()
    if beta.ndim > 1 and beta.size != len(beta):
        raise InputError(f"beta must be a vector, not of shape {beta.shape}")
    return beta if beta.ndim == 1 else beta.reshape(-1)


def _asks_for_default(name: str, first: float) -> bool:
    if name in ("ifixb", "ifixx"):
        return first < 0
    if name in ("stpb", "stpd", "sclb", "scld"):
        return first <= 0
    return name == "wd" and first == 0


def _weights(name: str, array: Floats, n: int, size: int) -> Floats:
    """Return weights with three axes. A negative first element stands for them all."""
    if array.size and array.flat[0] < 0:
        points, rows, _ = array.shape if array.ndim == 3 else (1, 1, size)
        return np.full((points if points == n else 1, min(rows, size), size), array.flat[0])
    if array.ndim >= 3:
        return array
    if array.size == 1:
        return np.full((1, 1, size), array.flat[0])
    if size == 1:
        return array.reshape((*array.shape, 1, 1)[:3])
    if n == size:
        raise InputError(f"{name} must have three axes: the shape {array.shape} is ambiguous here")
    if array.shape == (n,):
        return np.repeat(array[:, None, None], size, axis=2)
    if array.shape == (size, size):
        return array[None]
    return np.atleast_2d(array)[:, None, :]


def arrays_in_code(info: int) -> list[str]:
    """Return the names of the arrays that INFO = 1xxxxx finds too small."""
    bits = max(info - codes.WRONG_SHAPE, 0)
    return [name for name, code in _SHAPE_CODES.items() if bits & code]
