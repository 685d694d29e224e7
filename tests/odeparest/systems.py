"""Hard systems for the repaired MULTISTEP, and their solution by SciPy."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint

from odeparest_py._paper.models import barnes_f, escep_f


class Problem(NamedTuple):
    f: object
    y0: list
    par: list
    times: np.ndarray


def robertson(t, y, p):
    slow, fast = p[0] * y[0] - p[2] * y[1] * y[2], p[1] * y[1] ** 2
    return [-slow, slow - fast, fast]


def hires(t, y, p):
    (a, b, c, d, e, f, g, h), (k1, k2, k3, binding) = y, p
    bound = binding * f * h - 1.81 * g
    return [
        -k1 * a + k2 * b + k3 * c + 0.0007,
        k1 * a - (k2 + k3) * b,
        -(k1 + k3) * c + k2 * d + 0.035 * e,
        k3 * b + k1 * c - (k2 + 0.69) * d,
        -(k1 + 0.035) * e + k2 * (f + g),
        -binding * f * h + 0.69 * (d + g) + k1 * e - k2 * f,
        bound,
        -bound,
    ]


def oregonator(t, y, p):
    (u, v, z), (s, q, w) = y, p
    return [s * (v + u * (1 - q * u - v)), (z - (1 + u) * v) / s, w * (u - z)]


def van_der_pol(t, y, p):
    return [y[1], p[0] * (1 - y[0] ** 2) * y[1] - y[0]]


def unlike_sizes(t, y, p):
    return [-p[0] * y[0], 1e-9 * p[0] * y[0] - p[1] * y[1], p[1] * y[1] * 1e15]


def epidemic(t, y, p):
    infections = p[0] * y[0] * y[1] / 1e7
    return [-infections, infections - p[1] * y[1]]


PROBLEMS = {
    "escep": Problem(escep_f, [1, 0], [1000, 0.99, 0.01], np.geomspace(2e-4, 30, 20)),
    "robertson": Problem(robertson, [1, 0, 0], [0.04, 3e7, 1e4], np.geomspace(1e-5, 1e9, 15)),
    "hires": Problem(
        hires, [1, 0, 0, 0, 0, 0, 0, 0.0057], [1.71, 0.43, 8.32, 280], np.geomspace(0.1, 322, 15)
    ),
    "oregonator": Problem(oregonator, [1, 2, 3], [77.27, 8.375e-6, 0.161], np.arange(2.0, 61, 2)),
    "van der pol": Problem(van_der_pol, [2, 0], [1000], np.linspace(100, 1200, 12)),
    "lotka-volterra": Problem(barnes_f, [1, 0.3], [0.86, 2.07, 1.82], np.linspace(1, 20, 20)),
    "unlike sizes": Problem(unlike_sizes, [1, 0, 0], [2, 0.3], np.linspace(0.5, 10, 20)),
    "from a seed": Problem(epidemic, [1e7, 1], [0.5, 0.1], np.linspace(5, 100, 20)),
    "at rest": Problem(barnes_f, [1, 0.5], [1, 2, 2], np.linspace(1, 20, 20)),
}


def partials(f, t, y, par):
    """f, fy and fp, exact by the complex step."""
    n, size = len(y), len(y) + len(par)
    points = np.concatenate([y, par])[:, None] + 1e-100j * np.eye(size)
    values = np.array(f(t, points[:n], points[n:]))
    slopes = values.imag * 1e100
    return values[:, 0].real, slopes[:, :n], slopes[:, n:]


def variational(f, start, par, times):
    """The states and dy/dp as (times, 1 + npar, n), from LSODA on the variational equations."""
    n = start.shape[1]

    def slopes(z, t):
        values, fy, fp = partials(f, t, z[:n], par)
        return np.concatenate([values, (z[n:].reshape(-1, n) @ fy.T + fp.T).ravel()])

    solve = functools.partial(odeint, slopes, start.ravel(), np.r_[0, times], mxstep=20_000)
    sizes = abs(solve(rtol=1e-3, atol=1e-14)).max(axis=0)
    return solve(rtol=1e-10, atol=1e-13 * sizes + 1e-20)[1:].reshape(-1, *start.shape)


@functools.cache
def reference(name):
    f, y0, par, times = PROBLEMS[name]
    return variational(f, np.vstack([y0, np.zeros((len(par), len(y0)))]), par, times)
