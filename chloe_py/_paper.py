"""Six runs of CHLOE.

Bradley (1972) prints no results and no data. These data are synthetic, and the figures that the
runs are held to come from a Fortran restoration of the listing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from chloe_py._kernels.goodman import NOT_CONVERGED
from chloe_py._original import Equations, chloe
from chloe_py._original.results import ChloeResult
from chloe_py._report import run_report
from legacyfit._checks import Floats
from legacyfit._published import PublishedRun

PAPER = "Bradley (1972), CHLOE, BRL Memorandum Report 2184"

_MOST_CALLS = 20  # as in section IX
_PROVENANCE = "SYNTHETIC DATA: BRADLEY (1972) PRINTS NO RESULTS"

# fmt: off
# Times of flight from C = (0.1, 800, 4e-4, 4e-3) at distance 0, with normal noise of 1e-6.
_DISTANCES = [
    11.6, 22.0, 32.8, 37.3, 49.5, 58.4, 69.0, 81.1, 91.5, 100.1, 108.3, 120.9, 129.7, 138.4, 152.5,
    162.7, 167.6, 177.8, 191.0, 201.2, 208.9, 222.4, 230.2, 238.5, 248.7,
]
_FLIGHT_TIMES = [
    0.1145414, 0.1276548, 0.1413352, 0.1470546, 0.1626168, 0.1740155, 0.1876485, 0.2032827,
    0.2167907, 0.2280134, 0.2387575, 0.2553605, 0.2670195, 0.2786007, 0.2974716, 0.311199,
    0.3178139, 0.3316287, 0.3495898, 0.3635388, 0.3741064, 0.3927314, 0.4035497, 0.415107,
    0.4293826,
]
# Populations at times 0 to 15 from C = (10, 5, 1.1, 0.4, 0.4, 0.1), with normal noise of 0.1.
_PREY = [
    10.0082, 2.8518, 1.0481, 0.4946, 0.478, 0.7048, 0.9867, 2.2207, 4.5682, 8.9824, 13.4521, 7.8921,
    2.1152, 0.6908, 0.708, 0.5472,
]
_PREDATORS = [
    5.0463, 6.0315, 5.0166, 3.4324, 2.4398, 1.5188, 1.2802, 1.0574, 0.8066, 1.0664, 2.5083, 5.5202,
    5.8671, 4.5816, 3.1136, 2.0447,
]
# fmt: on


@dataclass(frozen=True)
class Run:
    """The arguments of a first call of CHLOE, for two dependent variables."""

    title: str
    de: Equations
    a: Sequence[Sequence[float]]
    x: Sequence[float]
    xa: float
    c: Sequence[float]

    def iterate(self) -> list[ChloeResult]:
        """Call CHLOE until it converges or breaks down, as the main program of section IX does."""
        results = [chloe(self.de, 2, self.a, self.x, self.xa, self.c)]
        while results[-1].ic == NOT_CONVERGED and len(results) < _MOST_CALLS:
            results.append(chloe(self.de, 2, self.a, self.x, self.xa, results[-1].c))
        return results

    def printout(self) -> str:
        """Make the run, and return its report."""
        return run_report(f"{self.title}\n{_PROVENANCE}", self.iterate())


def _drag_run(
    remark: str, xa: float, t0: float, v0: float, r5: float = 0.0164, r6: float = 0.016
) -> Run:
    """The drag equation, with a squared yaw of ``r5 + r6*cos(0.5 + 0.05*z)``."""

    def de(z: float, v: Floats) -> list[float]:
        """The subroutine DE of section VIII."""
        _, speed, _, d_speed, cd0, cd2, d_cd0, d_cd2 = v
        yaw_squared = r5 + r6 * math.cos(0.5 + 0.05 * z)
        drag = cd0 + cd2 * yaw_squared
        slowness = 1.0 / speed
        return [
            slowness,
            -drag * speed,
            -d_speed * (slowness * slowness),
            -drag * d_speed - (d_cd0 + d_cd2 * yaw_squared) * speed,
        ]

    title = f"THE DRAG EQUATION OF SECTION VIII, {remark}"
    return Run(title, de, [_FLIGHT_TIMES], _DISTANCES, xa, [t0, v0, 3e-4, 2e-3])


def _lotka_volterra(_: float, v: Floats) -> list[float]:
    prey, predators, d_prey, d_predators, p1, p2, p3, p4, d_p1, d_p2, d_p3, d_p4 = v
    prey_growth, predator_growth = p1 - p2 * predators, p4 * prey - p3
    return [
        prey * prey_growth,
        predators * predator_growth,
        d_prey * prey_growth + prey * (d_p1 - d_p2 * predators - p2 * d_predators),
        d_predators * predator_growth + predators * (d_p4 * prey + p4 * d_prey - d_p3),
    ]


PROBLEMS = {
    "drag_left": _drag_run("XA LEFT OF THE DATA", 0.0, 0.09, 750.0),
    "drag_inside": _drag_run("XA BETWEEN TWO POINTS", 125.0, 0.25, 700.0),
    "drag_on_point": _drag_run("XA ON A POINT", 129.7, 0.25, 700.0),
    "drag_right": _drag_run("XA RIGHT OF THE DATA", 270.0, 0.45, 650.0),
    "lotka_volterra": Run(
        "THE LOTKA-VOLTERRA EQUATIONS, BOTH VARIABLES MEASURED",
        _lotka_volterra,
        [_PREY, _PREDATORS],
        range(16),
        0.0,
        [9.5, 5.3, 1.0, 0.37, 0.42, 0.11],
    ),
    "singular": _drag_run("WITHOUT YAW, SO THAT C(4) HAS NO EFFECT", 0.0, 0.09, 750.0, 0.0, 0.0),
}

_TITLES = {
    "drag_left": "Section VIII: drag, XA left of the data",
    "drag_inside": "Section VIII: drag, XA between two points",
    "drag_on_point": "Section VIII: drag, XA on a point",
    "drag_right": "Section VIII: drag, XA right of the data",
    "singular": "Section VIII: drag without yaw, a singular matrix",
    "lotka_volterra": "Not in the paper: Lotka-Volterra equations",
}
_UNSTATED = "The data are synthetic, since the paper has none."

RUNS = {
    name: PublishedRun(title, PROBLEMS[name].printout, _UNSTATED) for name, title in _TITLES.items()
}
