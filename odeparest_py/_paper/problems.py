"""The inputs of the nine runs in section 6 of Hemker (1972), as arguments of `odeparest`."""

from collections.abc import Sequence
from typing import Any

from legacyfit._rounded import exp
from odeparest_py._paper.models import BARNES, BELLMAN, ESCEP, EXPONENTIALS, GEAR

# fmt: off
_ESCEP_TIMES: Sequence[float] = (
    0.0002, 0.0004, 0.0006, 0.0008, 0.001, 0.0012, 0.0014, 0.0016, 0.0018, 0.002,
    0.02, 0.04, 0.06, 0.08, 0.1, 1, 2, 5, 10, 15, 20, 25, 30,
)
_ESCEP_S = (
    0.9998, 0.9997, 0.9996, 0.9996, 0.9996, 0.9995, 0.9995, 0.9995, 0.9995, 0.9995,
    0.9994, 0.9993, 0.9992, 0.9991, 0.999, 0.9945, 0.9895, 0.9747, 0.9502, 0.926, 0.9021,
    0.8786, 0.8553,
)
_ESCEP_C: Sequence[float] = (
    0.1648, 0.2753, 0.3493, 0.399, 0.4322, 0.4545, 0.4695, 0.4795, 0.4862, 0.4907,
    0.4999, 0.4998, 0.4998, 0.4998, 0.4998, 0.4986, 0.4973, 0.4936, 0.4872, 0.4808, 0.4743,
    0.4677, 0.461,
)
# fmt: on
_BELLMAN_TIMES = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40)
_BELLMAN_Y = (1.4, 6.3, 10.4, 14.2, 17.6, 21.4, 23.0, 27.0, 30.4, 34.4, 38.8, 41.6, 43.5, 45.3)
_GEAR_TIMES = (0.333, 0.672, 1.012, 100)
_GEAR_Y = (0.301, 0.324, 0.335, 0.345)
_GEAR_Z = (0.403, 0.362, 0.345, 0.332)
_BARNES_TIMES = (0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5)
_BARNES_PREY = (1.1, 1.3, 1.1, 0.9, 0.7, 0.5, 0.6, 0.7, 0.8, 1.0)
_BARNES_PREDATOR = (0.35, 0.4, 0.5, 0.5, 0.4, 0.3, 0.25, 0.25, 0.3, 0.35)

# The exponentials' data are samples of c exp(mu t) + b exp(lambda t) + a.
TRUE_EXPONENTIALS = _C, _MU, _B, _LAMBDA, _A = -3, -20, 2, -1, 1
_SAMPLE_TIMES = (0.02, 0.04, 0.06, 0.08, 0.1, 0.2, 0.4, 0.6, 0.8, 1, 2, 3, 4, 5, 10, 15, 20)
_SAMPLES = [_A + _B * exp(_LAMBDA * t) + _C * exp(t * _MU) for t in _SAMPLE_TIMES]


def _observed(times: Sequence[float], columns: dict[int, Sequence[float]]) -> dict[str, Any]:
    rows = [(t, c, values[i]) for i, t in enumerate(times) for c, values in columns.items()]
    return dict(zip(("tobs", "cobs", "obs"), zip(*rows, strict=True), strict=True))


def _estimates(*triples: tuple[float, float, float]) -> dict[str, Any]:
    return dict(zip(("parl", "par", "paru"), zip(*triples, strict=True), strict=True))


def _escep_complex(chosen: slice) -> dict[str, Any]:
    return ESCEP | _observed(_ESCEP_TIMES[chosen], {2: _ESCEP_C[chosen]})


_FROM_ABOVE = _estimates((0, 1600, 2500), (0, 0.8, 2), (0, 1.2, 2))
_FROM_BELOW = _estimates((0, 10, 2000), (0, 0.5, 2), (0, 0.5, 2))

PROBLEMS: dict[str, dict[str, Any]] = {
    "escep1": ESCEP
    | _observed(_ESCEP_TIMES, {1: _ESCEP_S, 2: _ESCEP_C})
    | _FROM_ABOVE
    | {"fa": 4.28},
    "escep2": _escep_complex(slice(None)) | _FROM_ABOVE | {"fa": 4.94},
    "escep3": _escep_complex(slice(None, None, 2)) | _FROM_ABOVE | {"fa": 3.86},
    "escep4": _escep_complex(slice(-12, None)) | _FROM_BELOW | {"fa": 3.86},
    "escep5": _escep_complex(slice(12)) | _FROM_BELOW | {"itmax": 9, "fa": 3.86},
    "bellman": BELLMAN
    | _observed(_BELLMAN_TIMES, {1: _BELLMAN_Y})
    | _estimates((0, 1e-6, 1e-3), (0, 1e-4, 1e-2))
    | {"t0": 1, "itmax": 14, "converge": 0.002, "eps": 1e-5, "fa": 6.93},
    "gear": GEAR
    | _observed(_GEAR_TIMES, {1: _GEAR_Y, 2: _GEAR_Z})
    | _estimates(*[(0, 1, 10)] * 4)
    | {"itmax": 24, "fa": 6.68},
    "barnes": BARNES
    | _observed(_BARNES_TIMES, {1: _BARNES_PREY, 2: _BARNES_PREDATOR})
    | _estimates((0, 1, 3), (0, 1, 3), (0, 1.3, 3))
    | {"itmax": 24, "fa": 5.18},
    "exponentials": EXPONENTIALS
    | _observed(_SAMPLE_TIMES, {1: _SAMPLES})
    | _estimates((-10, -5, 10), (-40, -10, -0.01), (-5, 5, 5), (-2, -0.5, -0.1), (-5, 0.5, 5))
    | {"stiff": True, "fa": 5.06},
}
