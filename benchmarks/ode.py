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
from benchmarks.race import Contestant, duration, median_times, race, show
from legacyfit._checks import Floats

# Hemker (1972), section 6.1, test 1.
ESCEP_TIMES = np.r_[np.arange(1, 11) * 2e-4, np.arange(1, 6) * 0.02, 1, 2, np.arange(5, 35, 5)]
ESCEP_TRUTH, ESCEP_START = np.array([1000, 0.99, 0.01]), np.array([1600, 0.8, 1.2])
ESCEP_UPPER = np.array([2500.0, 2, 2])

PREY_TIMES = np.arange(1.0, 16)
PREY_TRUTH, PREY_START = np.array([1.1, 0.4, 0.4, 0.1]), np.array([1.0, 0.37, 0.42, 0.11])

CHAIN_STEPS, CHAIN_TIMES = 50, np.linspace(0, 75, 31)[1:]

ODEINT_TOLERANCES = {"rtol": 1e-8, "atol": 1e-8}

PATHWAY_STEPS = 20
PATHWAY_TRUTH = np.array([2.0, 3.0, 2.5, 4.0])

# A receptor and a cascade of kinases with feedback: each reaction's rate, and what it changes.
REACTIONS = {
    "bind*ligand*R": {"R": -1, "RL": 1},
    "release*RL": {"R": 1, "RL": -1},
    "activate*RL": {"RL": -1, "Ra": 1},
    "take_up*Ra": {"Ra": -1, "Ri": 1},
    "recycle*Ri": {"Ri": -1, "R": 1},
    "a_on*Ra*A/(1 + I/feedback)": {"A": -1, "Ap": 1},
    "a_off*Ap/(a_half + Ap)": {"A": 1, "Ap": -1},
    "b_on*Ap*B/(1 + drug/potency)": {"B": -1, "Bp": 1},
    "b_off*Bp": {"B": 1, "Bp": -1},
    "c_on*Bp*C": {"C": -1, "Cp": 1},
    "c_off*Cp": {"C": 1, "Cp": -1},
    "cc_on*Bp*Cp": {"Cp": -1, "Cpp": 1},
    "cc_off*Cpp": {"Cp": 1, "Cpp": -1},
    "enter*Cpp": {"Cpp": -1, "N": 1},
    "leave*N": {"N": -1, "C": 1},
    "basal + transcribe*N/(n_half + N)": {"M": 1},
    "m_decay*M": {"M": -1},
    "translate*M": {"P": 1},
    "mature*P": {"P": -1, "I": 1},
    "i_decay*I": {"I": -1},
}
NETWORK_TRUTH = {
    **{"bind": 2.0, "release": 0.8, "activate": 1.5, "take_up": 0.3, "recycle": 0.05},
    **{"a_on": 6.0, "feedback": 0.5, "a_off": 0.6, "a_half": 0.4, "b_on": 3.0, "potency": 0.7},
    **{"b_off": 1.2, "c_on": 4.0, "c_off": 0.9, "cc_on": 5.0, "cc_off": 0.7, "enter": 0.4},
    **{"leave": 0.25, "basal": 0.02, "transcribe": 0.3, "n_half": 0.3, "m_decay": 0.15},
    **{"translate": 0.2, "mature": 0.25, "i_decay": 0.1},
}
NETWORK_CONDITIONS = [(0.1, 0.0), (0.5, 0.0), (3.0, 0.0), (3.0, 1.0), (0.5, 3.0)]  # ligand, drug
NETWORK_TIMES = np.array([0.25, 0.5, 1, 2, 3, 5, 8, 12, 20, 30, 45, 60])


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


def pathway(t: float, y: Floats, p: Floats) -> Floats:
    """Saturating steps in a row, which share four rates."""
    flows = np.tile(p, PATHWAY_STEPS // p.size) * y / (1 + y)
    return np.concatenate([[1.0], flows[:-1]]) - flows


def speed() -> None:
    _escep()
    _lotka_volterra()
    _chain()
    _network()
    _functions()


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
            sy=1,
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
            sy=1,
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
            sy=1,
        ).params

    race(
        {"odeparest_py.fit, chain of 50, formulas": (fit, 2)},
        {"CVODES": _peers(chain, initial, CHAIN_TIMES, observed, start)["CVODES"]},
        rtol=1e-3,
        rounds=5,
    )


def _network() -> None:
    """15 states and 25 parameters in five conditions. The peer stacks one CVODES for each."""
    states = list(dict.fromkeys(state for changes in REACTIONS.values() for state in changes))
    model = {
        state: " + ".join(
            f"{changes[state]}*({rate})" for rate, changes in REACTIONS.items() if state in changes
        )
        for state in states
    }
    initial = {state: float(state in ("R", "A", "B", "C")) for state in states}
    symbols = {name: casadi.SX.sym(name) for name in (*states, *NETWORK_TRUTH, "ligand", "drug")}
    system = {
        "x": casadi.vertcat(*list(symbols.values())[: len(states)]),
        "p": casadi.vertcat(*list(symbols.values())[len(states) :]),
        "ode": casadi.vertcat(*(eval(text, dict(symbols)) for text in model.values())),
    }
    cvodes = casadi.integrator("cvodes", "cvodes", system, 0, list(NETWORK_TIMES))
    unknowns = casadi.MX.sym("p", len(NETWORK_TRUTH))
    courses = [
        cvodes(x0=list(initial.values()), p=casadi.vertcat(unknowns, *condition))["xf"]
        for condition in NETWORK_CONDITIONS
    ]
    computed = casadi.horzcat(*courses)
    random = np.random.default_rng(len(states))
    truth = np.array(list(NETWORK_TRUTH.values()))
    exact = casadi.Function("exact", [unknowns], [computed])(truth).full()
    observed = exact + random.normal(0, 0.005, exact.shape)
    start = truth * np.exp(random.uniform(-0.4, 0.4, truth.size))

    def fit() -> Floats:
        return odeparest_py.fit(
            model,
            np.tile(NETWORK_TIMES, len(NETWORK_CONDITIONS)),
            dict(zip(states, observed, strict=True)),
            dict(zip(NETWORK_TRUTH, start, strict=True)),
            initial=initial,
            sy=1,
            group=np.repeat(range(len(NETWORK_CONDITIONS)), NETWORK_TIMES.size),
            conditions={
                g: {"constants": {"ligand": ligand, "drug": drug}}
                for g, (ligand, drug) in enumerate(NETWORK_CONDITIONS)
            },
        ).params

    peer = _over_casadi(casadi.vec(computed - observed), unknowns, start)
    race(
        {"odeparest_py.fit, network in 5 conditions": (fit, 5)},
        {"CVODES": peer},
        rtol=1e-3,
        rounds=5,
    )


def _functions() -> None:
    """The same Python function for both; these rows are our time over SciPy's."""
    prey = lotka_volterra, np.array([10.0, 5.0]), PREY_TRUTH, PREY_START
    steps = pathway, np.zeros(PATHWAY_STEPS), PATHWAY_TRUTH, 0.8 * PATHWAY_TRUTH
    _function("odeparest_py.fit, function of 20 states", 5, odeparest_py.fit, *steps, 30, 0.01)
    _function("chloe_py.fit, function, 1,000 times", 5, chloe_py.fit, *prey, 1000, 0.1)
    result = _function(
        "odeparest_py.fit, function of 2 states", 4, odeparest_py.fit, *prey, 30, 0.1
    )
    times = np.linspace(0, PREY_TIMES[-1], 200)[1:]
    _slower(
        "predict of that fit",
        3,
        lambda: np.column_stack(list(result.predict(times).values())),
        lambda: _solve(lotka_volterra, prey[1], times, result.params, **ODEINT_TOLERANCES),
    )


def _function(
    title: str, most: float, fit: Callable[..., Any], f: Callable[..., Any], initial: Floats,
    truth: Floats, start: Floats, count: int, noise: float,
) -> Any:  # fmt: skip
    times = np.linspace(0, PREY_TIMES[-1], count + 1)[1:]
    exact = _solve(f, initial, times, truth)
    observed = exact + np.random.default_rng(count).normal(0, noise, exact.shape)
    names = [f"x{i}" for i in range(initial.size)]
    y = dict(zip(names, observed.T, strict=True))

    def ours() -> Any:
        return fit(f, times, y, start, initial=dict(zip(names, initial, strict=True)), sy=1)

    def residuals(p: Floats) -> Floats:
        return (_solve(f, initial, times, p, **ODEINT_TOLERANCES) - observed).ravel()

    _slower(title, most, lambda: ours().params, lambda: least_squares(residuals, start).x)
    return ours()


def _slower(title: str, most: float, ours: Contestant, peer: Contestant) -> None:
    np.testing.assert_allclose(ours(), peer(), rtol=1e-3)
    times = median_times({"ours": ours, "odeint": peer}, rounds=5)
    details = ", ".join(f"{name} {duration(seconds)}" for name, seconds in times.items())
    show(title, times["ours"] / times["odeint"], details, most=most)


def _over_casadi(misfit: Any, unknowns: Any, start: Floats, **how: Any) -> Contestant:
    residuals = casadi.Function("residuals", [unknowns], [misfit])
    jacobian = casadi.Function("jacobian", [unknowns], [casadi.jacobian(misfit, unknowns)])

    def over_cvodes() -> Floats:
        functions = (lambda p: residuals(p).full().ravel()), (lambda p: jacobian(p).full())
        return least_squares(functions[0], start, functions[1], x_scale="jac", **how).x

    return over_cvodes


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
    compiled = numba.njit(f)

    def odeint_residuals(p: Floats) -> Floats:
        return (_solve(compiled, initial, times, p) - data).ravel()

    def over_odeint() -> Floats:
        return least_squares(odeint_residuals, start, x_scale="jac", **how).x

    return {"CVODES": _over_casadi(misfit, unknowns, start, **how), "odeint": over_odeint}
