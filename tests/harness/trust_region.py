"""Runs of `odr` in which a step falls close to a threshold of ODRPACK95's trust region.

The paper's runs come near none of them. Each name says what its run is there to notice.
"""

from functools import partial

from legacyfit import RefusePoint
from legacyfit._published import PublishedRun
from odrpack95_py import odr

PAPER = "ODRPACK95's trust region, on problems of our own"

X = (1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0)
Y = (0.7, 1.3, 3.1, 4.8, 3.4, 1.2, 0.9, 0.3)
ORDINARY = {"job": 2}
CENTRE_ONLY = ORDINARY | {"ifixb": (0, 1, 0), "sstol": 0.9, "maxit": 1}

PROBLEMS = {
    "accepted-step": ((4, 5.2031989, 1), ORDINARY | {"maxit": 2}),
    "rejected-step": ((4, 5.2031996, 1), ORDINARY | {"maxit": 2}),
    "poor-step-1": ((2.91, 8.36, 0.82), {}),
    "poor-step-2": ((2.1, 10.65, 2.77), {"taufac": 0.1}),
    "good-step": ((14.7, 1.67, 3.2), {"taufac": 0.1}),
    "full-step-1": ((12.61, 0.68, 4.55), ORDINARY),
    "full-step-2": ((2.95, 7.95, 0.31), {}),
    "damped-step": ((11.92, 0.66, 5.75), ORDINARY | {"sstol": 0.1}),
    "least-damping": ((12.15, 0.03, 2.64), {}),
    "failed-search": ((4.3, 0.47, 0.84), ORDINARY),
    "short-step": ((2.28, 6.34, 0.36), {}),
    "shrinking": ((0.76, 6.26, 0.47), ORDINARY | {"sstol": 0.1}),
    "growing": ((12.47, 0.48, 1.03), ORDINARY | {"sstol": 0.1}),
    "convergence-1": ((9.72, 2.72, 1.28), CENTRE_ONLY),
    "convergence-2": ((9.24, 5.64, 1.76), CENTRE_ONLY),
}


def lorentzian(beta, x):
    """It calls no function of the C library, so its bits are the same everywhere."""
    height, centre, width = beta
    if width <= 0:
        raise RefusePoint
    u = (x - centre) / width
    return height / (1 + u * u)


def solve(name):
    start, options = PROBLEMS[name]
    return odr(lorentzian, start, Y, X, **{"maxit": 6, "ndigit": 8, "iprint": 111} | options)


def report(name):
    return solve(name).report


RUNS = {
    name: PublishedRun(name.replace("-", " ").capitalize(), partial(report, name))
    for name in PROBLEMS
}
