"""The LINPACK and BLAS routines that a job gets, called through ctypes beside LAPACK."""

import ctypes

import numpy as np
import pytest
from scipy import linalg

from legacyfit._fortran.build import library_of
from legacyfit._fortran.source import shim_source
from odrpack95_py._job import helpers

RANDOM = np.random.default_rng(0)
MATRIX = np.asfortranarray(RANDOM.normal(size=(7, 4)) * [1, 5, 0.2, 2])
R = np.linalg.qr(MATRIX, mode="r")


@pytest.fixture(scope="module")
def call(gfortran):
    """Call a routine with arrays in Fortran's order, and with integers by reference."""
    parts = [part for part in helpers.parts(helpers.DOUBLE) if not (part.serve or part.beside)]
    parts = [part for part in parts if "legacyfit_dpp" not in part.text]  # Python serves these
    text = "\n".join(part.text for part in parts)
    library = ctypes.CDLL(str(library_of([shim_source("helpers", text)])))

    def call_routine(name, *arguments, returns=None):
        arrays = [np.array(a, np.int32) if isinstance(a, int) else a for a in arguments]
        routine = library[f"{name}_"]
        routine.restype = returns
        return routine(*(ctypes.c_void_p(array.ctypes.data) for array in arrays))

    return call_routine


def padded_with_nan(triangle, rows=6):
    """Store a triangle in a longer array, whose other elements must not be read or changed."""
    stored = np.full((rows, len(triangle)), np.nan, order="F")
    stored[: len(triangle)] = np.where(triangle != 0, triangle, np.nan)
    return stored


@pytest.mark.parametrize("job", [0, 1, 10, 11])
def test_dtrsl(job, call):
    t, b, info = R if job % 10 else R.T, np.arange(4.0), np.array(9, np.int32)
    call("dtrsl", stored := padded_with_nan(t), 6, 4, b, job, info)
    assert (info, b) == (0, pytest.approx(np.linalg.solve(t.T if job > 1 else t, np.arange(4))))
    stored[2, 2], before = 0, b.copy()
    call("dtrsl", stored, 6, 4, b, job, info)
    assert (info, list(b)) == (3, list(before))


@pytest.mark.parametrize(
    ("classes", "order"),
    [(None, [0, 1, 2, 3]), ([0, 0, 0, 0], None), ([0, -1, 1, 0], [2, 3, 0, 1])],
)
def test_dqrdc_and_dqrsl(classes, order, call):
    x, qraux, pivots = MATRIX.copy("F"), np.zeros(4), np.array(classes or [1, 2, 3, 4], np.int32)
    call("dqrdc", x, 7, 7, 4, qraux, pivots, np.zeros(4), int(classes is not None))
    order = order or list(linalg.qr(MATRIX, pivoting=True)[2])
    q, r = linalg.qr(MATRIX[:, order])
    assert (list(pivots - 1), np.triu(x)) == (order, pytest.approx(r))
    y, (qy, qty, b, rsd, xb) = np.sin(np.arange(7.0)), np.zeros((5, 7))
    call("dqrsl", x, 7, 7, 4, qraux, y, qy, qty, b, rsd, xb, 11111, 0)
    solution = np.linalg.lstsq(MATRIX[:, order], y)[0]
    fitted = MATRIX[:, order] @ solution
    assert np.r_[qy, qty, b[:4]] == pytest.approx(np.r_[q @ y, y @ q, solution])
    assert np.r_[rsd, xb] == pytest.approx(np.r_[y - fitted, fitted])
    call("dqrsl", x, 7, 7, 4, qraux, y, qy, y, b, y, qy, 110, 0)  # the residual replaces Y
    assert np.r_[y, b[:4]] == pytest.approx(np.r_[rsd, solution])


def test_dpodi(call):
    a, det, product = padded_with_nan(R), np.zeros(2), MATRIX.T @ MATRIX
    call("dpodi", a, 6, 4, det, 11)
    assert a == pytest.approx(padded_with_nan(np.triu(np.linalg.inv(product))), nan_ok=True)
    assert 1 <= det[0] < 10 and det[0] * 10 ** det[1] == pytest.approx(np.linalg.det(product))


@pytest.mark.parametrize(("job", "order"), [(1, [2, 0, 1, 3]), (2, [1, 2, 0, 3])])
def test_dchex(job, order, call):
    r, z = padded_with_nan(R), np.eye(4, order="F")
    call("dchex", r, 6, 4, 1, 3, z, 4, 4, np.zeros(4), np.zeros(4), job)
    assert z @ z.T == pytest.approx(np.eye(4))
    assert z @ R[:, order] == pytest.approx(np.nan_to_num(r[:4]))
    assert (np.isnan(r) == np.isnan(padded_with_nan(R))).all()


@pytest.mark.parametrize("job", [0, 1])
def test_dtrco(job, call):
    t, rcond, z = R.copy() if job else R.T.copy(), np.zeros(1), np.zeros(4)
    call("dtrco", padded_with_nan(t), 6, 4, rcond, z, job)
    assert 1 <= rcond[0] * np.linalg.cond(t, 1) < 3
    assert abs(t @ z).sum() == pytest.approx(rcond[0] * np.linalg.norm(t, 1) * abs(z).sum())
    t[1, 1] = 0
    call("dtrco", np.asfortranarray(t), 4, 4, rcond, z, job)
    assert (rcond[0], t @ z, abs(z).sum()) == (0, pytest.approx(np.zeros(4)), pytest.approx(1))


def test_the_s_routines_are_in_single_precision(call):
    x = np.array([3e30, -4e30, 1], np.float32)
    assert call("snrm2", 3, x, 1, returns=ctypes.c_float) == pytest.approx(5e30)
    assert call("isamax", 3, x, 1, returns=ctypes.c_int) == 2
    call("strsl", np.array([2, 0, 1, 4], np.float32), 2, 2, x, 1, 0)
    assert x == pytest.approx([2e30, -1e30, 1])
