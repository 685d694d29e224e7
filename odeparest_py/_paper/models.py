"""The procedures of the five jobs in section 6 of Hemker (1972), with the author's bugs."""

from typing import Any

from legacyfit._checks import Floats

Vector = list[float]
Matrix = list[list[float]]


def escep_ystart(par: Floats) -> tuple[Vector, Vector]:
    return [1, 0], [1, 1]


def escep_f(x: float, y: Floats, par: Floats) -> Vector:
    (s, c), (m, p, q) = y, par
    return [-((1 - c) * s - p * c), m * ((1 - c) * s - (p + q) * c)]


def escep_fy(x: float, y: Floats, par: Floats) -> Matrix:
    (s, c), (m, p, q) = y, par
    return [[-(1 - c), p + s], [m * (1 - c), -m * (p + q + s)]]


def escep_fp(x: float, y: Floats, par: Floats) -> Matrix:
    (s, c), (m, p, q) = y, par
    return [[0, c, 0], [(1 - c) * s - (p + q) * c, -m * c, -m * c]]


def bellman_ystart(par: Floats) -> tuple[Vector, Vector]:
    return [0], [50]


def bellman_f(x: float, y: Floats, par: Floats) -> Vector:
    (u,), (p, q) = y, par
    return [p * (126.2 - u) * (91.9 - u) ** 2 - q * u**2]


def bellman_fy(x: float, y: Floats, par: Floats) -> Matrix:
    """Two bugs: the first term has the wrong sign, and the second has u**2 for 2*u."""
    (u,), (p, q) = y, par
    return [[-p * (-91.9 * 344.3 + 620.0 * u - 3 * u**2) - q * u**2]]


def bellman_fp(x: float, y: Floats, par: Floats) -> Matrix:
    """A bug: 91.1 for 91.9."""
    (u,) = y
    return [[(126.2 - u) * (91.1 - u) ** 2, -(u**2)]]


def gear_ystart(par: Floats) -> tuple[Vector, Vector]:
    return [0.25, 0.5], [0.5, 0.5]


def gear_f(x: float, y: Floats, par: Floats) -> Vector:
    (q, z), (k1, k2, k3, k4) = y, par
    w, v = 2 - q - q - z, 1 - q - z
    first = -k1 * q + k2 * w * z
    return [first, -k3 * z + k4 * w * v - first]


def gear_fy(x: float, y: Floats, par: Floats) -> Matrix:
    (q, z), (k1, k2, k3, k4) = y, par
    w, v = 2 - q - q - z, 1 - q - z
    by_q, by_z = -k1 - 2 * k2 * z, k2 * (w - z)
    return [[by_q, by_z], [-k4 * (v + v + w) - by_q, -k3 - k4 * (v + w) - by_z]]


def gear_fp(x: float, y: Floats, par: Floats) -> Matrix:
    q, z = y
    w, v = 2 - q - q - z, 1 - q - z
    return [[-q, w * z, 0, 0], [q, -w * z, -z, w * v]]


def barnes_ystart(par: Floats) -> tuple[Vector, Vector]:
    return [1, 0.3], [1, 0.5]


def barnes_f(x: float, y: Floats, par: Floats) -> Vector:
    (prey, predator), (k1, k2, k3) = y, par
    return [prey * (k1 - k2 * predator), -predator * (k3 - k2 * prey)]


def barnes_fy(x: float, y: Floats, par: Floats) -> Matrix:
    """A bug: the first row should end with ``-k2 * prey``."""
    (prey, predator), (k1, k2, k3) = y, par
    return [[k1 - k2 * predator, -k2 * predator], [k2 * predator, k2 * prey - k3]]


def barnes_fp(x: float, y: Floats, par: Floats) -> Matrix:
    prey, predator = y
    return [[prey, -prey * predator, 0], [0, prey * predator, -predator]]


def exponentials_ystart(par: Floats) -> tuple[Vector, Vector, Matrix]:
    c, mu, b, lam, a = par
    ymax = [abs(c) + abs(b) + abs(a), abs(c * mu) + abs(b * lam)]
    return [c + b + a, c * mu + b * lam], ymax, [[1, 0, 1, 0, 1], [mu, c, lam, b, 0]]


def exponentials_f(x: float, y: Floats, par: Floats) -> Vector:
    (u, slope), (_, mu, _, lam, a) = y, par
    return [slope, (mu + lam) * slope + mu * lam * (a - u)]


def exponentials_fy(x: float, y: Floats, par: Floats) -> Matrix:
    _, mu, _, lam, _ = par
    return [[0, 1], [-mu * lam, mu + lam]]


def exponentials_fp(x: float, y: Floats, par: Floats) -> Matrix:
    (u, slope), (_, mu, _, lam, a) = y, par
    return [[0] * 5, [0, slope + lam * (a - u), 0, slope + mu * (a - u), mu * lam]]


def _job(*procedures: Any) -> dict[str, Any]:
    return dict(zip(("ystart", "f", "fy", "fp"), procedures, strict=True))


ESCEP = _job(escep_ystart, escep_f, escep_fy, escep_fp)
BELLMAN = _job(bellman_ystart, bellman_f, bellman_fy, bellman_fp)
GEAR = _job(gear_ystart, gear_f, gear_fy, gear_fp)
BARNES = _job(barnes_ystart, barnes_f, barnes_fy, barnes_fp)
EXPONENTIALS = _job(exponentials_ystart, exponentials_f, exponentials_fy, exponentials_fp)
