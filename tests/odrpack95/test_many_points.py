"""`odr` and jobs have the original's bits however many points there are.

reports/many-points.txt is what reports/many-points.f90 printed with the original ODRPACK95, built
by gfortran 12 for x86-64 without fused multiply-add.
"""

import re
from pathlib import Path

import numpy as np
import pytest

from odrpack95_py import odr
from tests.shared.jobs import numbers, run

JOB = Path(__file__).parent / "reports" / "many-points.f90"
PRINTED = JOB.with_suffix(".txt").read_text()
RUNS = {" ".join(case.split()): rest for case, rest in re.findall(r"(.*):(.*\n[^:]*\n)", PRINTED)}


def explicit(b, x, nq):
    first, last = x[:, :1], x[:, -1:]
    response = np.arange(1, nq + 1)
    return b[0] * first / (b[1] + first) + b[2] * response + b[3] * last * last / response


def circle(b, x):
    across, up = (x - b[:2]).T
    return across * across + up * up - b[2] * b[2]


def noise(n, first, columns):
    i, k = np.arange(1, n + 1)[:, None], np.arange(first, first + columns)
    return (((i * (7 + k) % 1009) ** 2 + 31 * k) % 1009 - 504) / 1e4


def weights(points, rows, columns):
    values = np.full((points, rows, columns), 0.25)
    for j in range(columns):
        values[:, min(j, rows - 1), j] = 1 + (np.arange(points) + j + 2) % 5
    return values


def fitted(n, m, nq, job, ldwe, ld2we, ldwd, ld2wd):
    i = np.arange(1, n + 1)
    wd = weights(ldwd, ld2wd, m)
    if job % 10 == 1:
        t = 6.0 * i / n - 3
        x = np.c_[1 + 3 * (1 - t * t) / (1 + t * t), 2 + 6 * t / (1 + t * t)] + noise(n, 1, 2)
        return odr(circle, [0.5, 1.5, 2], None, x, wd=wd, job=job)
    x = 0.5 + np.outer(i, np.arange(1, m + 1)) % n * (5 / n)
    y = explicit([4, 1.5, 0.5, 0.1], x, nq) + noise(n, m + 1, nq)
    options = {"we": weights(ldwe, ld2we, nq), "wd": wd, "job": job}
    return odr(lambda b, x: explicit(b, x, nq), [2, 1, 1, 0.3], y, x + noise(n, 1, m), **options)


@pytest.mark.parametrize("case", RUNS)
def test_odr_has_the_originals_bits(case):
    result = fitted(*map(int, case.split()))
    counts = [result.info, result.niter, result.nfev]
    values = [*result.beta, *result.sd, result.wss, result.delta[-1, -1]]
    assert counts + values == numbers(RUNS[case])


@pytest.mark.usefixtures("gfortran")
def test_a_job_prints_the_originals_digits():
    assert run("odrpack95", JOB, input="\n".join(RUNS) + "\n").stdout == PRINTED
