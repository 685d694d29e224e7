"""The ODE programs beside least_squares over CasADi's CVODES and over odeint."""

from collections.abc import Callable
from typing import Any

import casadi
import numba
import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares

import chloe_py
import odeparest_py
from benchmarks.race import Contestant, race
from legacyfit._checks import Floats

# Hemker (1972), section 6.1, test 1.
ESCEP_TIMES = np.r_[np.arange(1, 11) * 2e-4, np.arange(1, 6) * 0.02, 1, 2, np.arange(5, 35, 5)]
ESCEP_TRUTH, ESCEP_START = np.array([1000, 0.99, 0.01]), np.array([1600, 0.8, 1.2])
ESCEP_UPPER = np.array([2500.0, 2, 2])

PREY_TIMES = np.arange(1.0, 16)
PREY_TRUTH, PREY_START = np.array([1.1, 0.4, 0.4, 0.1]), np.array([1.0, 0.37, 0.42, 0.11])

CHAIN_STEPS, CHAIN_TIMES = 50, np.linspace(0, 75, 31)[1:]


def escep(t: float, y: Any, p: Any) -> tuple[Any, Any]:
    binding = (1 - y[1]) * y[0]
    return p[1] * y[1] - binding, p[0] * (binding - (p[1] + p[2]) * y[1])


@numba.njit
def escep_fy(t: float, y: Floats, p: Floats) -> Floats:
    free = 1 - y[1]
    return np.array(((-free, p[1] + y[0]), (p[0] * free, -p[0] * (p[1] + p[2] + y[0]))))


@numba.njit
def escep_fp(t: float, y: Floats, p: Floats) -> Floats:
    net = (1 - y[1]) * y[0] - (p[1] + p[2]) * y[1]
    return np.array(((0.0, y[1], 0.0), (net, -p[0] * y[1], -p[0] * y[1])))


def lotka_volterra(t: float, y: Any, p: Any) -> tuple[Any, Any]:
    return y[0] * (p[0] - p[1] * y[1]), y[1] * (p[3] * y[0] - p[2])


def chain(t: float, y: Any, p: Any) -> list[Any]:
    flows = [0, *(p[i] * y[i] for i in range(CHAIN_STEPS))]
    return [flows[i] - flows[i + 1] for i in range(CHAIN_STEPS)]


def speed() -> None:
    _escep()
    _lotka_volterra()
    _chain()


def _escep() -> None:
    f, initial = numba.njit(escep), np.array([1.0, 0.0])
    observed = _solve(f, initial, ESCEP_TIMES, ESCEP_TRUTH, rtol=1e-11, atol=1e-12).round(4)
    table = np.repeat(ESCEP_TIMES, 2), np.tile([1, 2], len(ESCEP_TIMES)), observed.ravel()
    limits = np.zeros(3), ESCEP_START, ESCEP_UPPER

    def original() -> Floats:
        procedures = f, escep_fy, escep_fp, lambda par: (initial, np.ones(2))
        return odeparest_py.odeparest(*procedures, *table, *limits).par

    def fit() -> Floats:
        return odeparest_py.fit(
            {"s": "q*c - (1 - c)*s", "c": "M*((1 - c)*s - (q + p)*c)"},
            ESCEP_TIMES,
            dict(zip("sc", observed.T, strict=True)),
            dict(zip("Mqp", ESCEP_START, strict=True)),
            initial={"s": 1, "c": 0},
            bounds={name: (0, upper) for name, upper in zip("Mqp", ESCEP_UPPER, strict=True)},
        ).params

    race(
        {
            "odeparest, ESCEP 1, Numba model": (original, 15),
            "odeparest_py.fit, ESCEP 1, formulas": (fit, 4),
        },
        _peers(escep, initial, ESCEP_TIMES, observed, ESCEP_START, bounds=(0, ESCEP_UPPER)),
        rtol=5e-3,  # the original integrates to 1e-4 and stops at a 1% change of the residue
    )


def _lotka_volterra() -> None:
    initial = np.array([10.0, 5.0])
    exact = _solve(lotka_volterra, initial, PREY_TIMES, PREY_TRUTH)
    observed = exact + np.random.default_rng(1).normal(0, 0.1, exact.shape)

    def fit() -> Floats:
        return chloe_py.fit(
            {"u": "u*(a - b*v)", "v": "v*(d*u - c)"},
            PREY_TIMES,
            dict(zip("uv", observed.T, strict=True)),
            dict(zip("abcd", PREY_START, strict=True)),
            initial=dict(zip("uv", initial, strict=True)),
        ).params

    race(
        {"chloe_py.fit, Lotka-Volterra, formulas": (fit, 4)},
        _peers(lotka_volterra, initial, PREY_TIMES, observed, PREY_START),
        rtol=1e-3,
    )


def _chain() -> None:
    """First-order steps in a row, all measured. odeint, with 50 differences, is no rival here."""
    random, initial = np.random.default_rng(CHAIN_STEPS), np.eye(CHAIN_STEPS)[0]
    truth = np.exp(random.uniform(-0.7, 0.7, CHAIN_STEPS))
    start = truth * np.exp(random.uniform(-0.5, 0.5, CHAIN_STEPS))
    exact = _solve(chain, initial, CHAIN_TIMES, truth)
    observed = exact + random.normal(0, 0.003, exact.shape)
    flows = ["0", *(f"k{i}*x{i}" for i in range(CHAIN_STEPS))]
    model = {f"x{i}": f"{flows[i]} - {flows[i + 1]}" for i in range(CHAIN_STEPS)}

    def fit() -> Floats:
        return odeparest_py.fit(
            model,
            CHAIN_TIMES,
            dict(zip(model, observed.T, strict=True)),
            {f"k{i}": value for i, value in enumerate(start)},
            initial=dict(zip(model, initial, strict=True)),
        ).params

    race(
        {"odeparest_py.fit, chain of 50, formulas": (fit, 2)},
        {"CVODES": _peers(chain, initial, CHAIN_TIMES, observed, start)["CVODES"]},
        rtol=1e-3,
        rounds=5,
    )


def _solve(f: Callable[..., Any], initial: Floats, times: Floats, p: Floats, **how: Any) -> Floats:
    return odeint(f, initial, np.r_[0, times], args=(p,), tfirst=True, **how)[1:]


def _peers(
    f: Callable[..., Any], initial: Floats, times: Floats, data: Floats, start: Floats, **how: Any
) -> dict[str, Contestant]:
    """CVODES with exact sensitivities, and odeint on a compiled model; set-up is not timed."""
    y, p = casadi.SX.sym("y", len(initial)), casadi.SX.sym("p", len(start))
    system = {"x": y, "p": p, "ode": casadi.vertcat(*f(0, y, p))}
    cvodes = casadi.integrator("cvodes", "cvodes", system, 0, list(times))
    unknowns = casadi.MX.sym("p", len(start))
    misfit = casadi.vec(cvodes(x0=initial, p=unknowns)["xf"]) - data.ravel()
    residuals = casadi.Function("residuals", [unknowns], [misfit])
    jacobian = casadi.Function("jacobian", [unknowns], [casadi.jacobian(misfit, unknowns)])
    compiled = numba.njit(f)

    def over_cvodes() -> Floats:
        functions = (lambda p: residuals(p).full().ravel()), (lambda p: jacobian(p).full())
        return least_squares(functions[0], start, functions[1], x_scale="jac", **how).x

    def odeint_residuals(p: Floats) -> Floats:
        return (_solve(compiled, initial, times, p) - data).ravel()

    def over_odeint() -> Floats:
        return least_squares(odeint_residuals, start, x_scale="jac", **how).x

    return {"CVODES": over_cvodes, "odeint": over_odeint}
