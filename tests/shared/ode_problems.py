"""Problems for the contract of both ODE fits, and SciPy's answers to them."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.optimize import least_squares

import chloe_py
import odeparest_py

both_fits = pytest.mark.parametrize(
    "fit", [chloe_py.fit, odeparest_py.fit], ids=["chloe", "hemker"]
)

T = np.linspace(0.5, 10, 20)
NOISE = np.random.default_rng(0).normal(0, 0.01, T.size)
DECAY = {
    "model": {"y": "-k*y"},
    "t": T,
    "y": {"y": 2 * np.exp(-0.3 * T) + NOISE},
    "start": {"k": 1.0, "a": 1.0},
    "initial": {"y": "a"},
}


def decay(t, y, params):
    return -params[0] * y


def closed_form_fit(curve, y, start, sy=1, **options):
    """Return SciPy's estimates, standard errors and sum of squares for ``curve(*params)``."""
    tight = {"jac": "3-point", "x_scale": "jac", "xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}
    found = least_squares(lambda p: np.ravel((curve(*p) - y) / sy), start, **tight | options)
    variance = 2 * found.cost / (found.fun.size - found.x.size)
    return (
        found.x,
        np.linalg.norm(np.linalg.pinv(found.jac), axis=1) * variance**0.5,
        2 * found.cost,
    )


def assert_agrees(result, expected, errors=1e-4):
    """Hold a result to what `closed_form_fit` returns."""
    params, stderr, sum_square = expected
    assert result.converged, result.message
    assert (result.params - params) / stderr == pytest.approx(0, abs=1e-3)
    assert result.stderr == pytest.approx(stderr, rel=errors)
    assert result.sum_square == pytest.approx(sum_square, rel=1e-5)


@dataclass
class Case:
    """Formulas that are also Python, with data simulated from `truth`."""

    model: dict
    initial: dict
    truth: dict
    t: np.ndarray
    measured: list
    poor_starts: list

    def solve(self, *params):
        """The measured states, as (states, times), by LSODA."""
        names = dict(zip(self.truth, params, strict=True))
        slopes = compile(f"[{', '.join(self.model.values())}]", "model", "eval")
        path = odeint(
            lambda y, t: eval(slopes, names, dict(zip(self.model, y, strict=True))),
            [eval(str(value), names) for value in self.initial.values()],
            np.r_[0, self.t],
            rtol=1e-12,
            atol=1e-13,
            mxstep=100_000,
        )
        return path[1:].T[[list(self.model).index(state) for state in self.measured]]

    def __post_init__(self):
        exact = self.solve(*self.truth.values())
        self.sy = 0.02 * abs(exact).max(axis=1, keepdims=True)
        self.y = exact + self.sy * np.random.default_rng(1).normal(size=exact.shape)

    def arguments(self, start):
        return {
            "model": self.model,
            "t": self.t,
            "y": dict(zip(self.measured, self.y, strict=True)),
            "start": dict(zip(self.truth, start, strict=True)),
            "initial": self.initial,
            "sy": dict(zip(self.measured, self.sy[:, 0], strict=True)),
        }


CASES = {
    "predator and prey": Case(
        {"u": "a*u*(1 - v)", "v": "b*v*(u - 1)"},
        {"u": 1.2, "v": 1.1},
        {"a": 3.0, "b": 1.0},
        np.linspace(1, 10, 10),
        ["u", "v"],
        [(1, 1), (3.5, 1.8), (0.5, 0.3)],
    ),
    "epidemic": Case(
        {"S": "-beta*S*I/763", "I": "beta*S*I/763 - gamma*I"},
        {"S": "763 - seed", "I": "seed"},
        {"beta": 1.7, "gamma": 0.45, "seed": 1.0},
        np.linspace(1, 14, 14),
        ["I"],
        [(0, 0, 1), (10, 0.05, 20)],
    ),
    "nerve": Case(
        {"V": "c*(V - V**3/3 + R)", "R": "-(V - a + b*R)/c"},
        {"V": -1, "R": 1},
        {"a": 0.2, "b": 0.2, "c": 3.0},
        np.linspace(0.5, 15, 30),
        ["V"],
        [(1, 1, 1), (0.05, 1.5, 9)],
    ),
    "slow reactions": Case(
        {"A": "-k1*A", "B": "k1*A - k2*B"},
        {"A": 100, "B": 0},
        {"k1": 2e-4, "k2": 5e-5},
        np.linspace(1e3, 4e4, 12),
        ["A", "B"],
        [(0, 0), (0.1, 0.1), (1e-12, 1e-12)],
    ),
}
