"""Open the pickles of release 0.1.0, which name private classes that are gone or have changed.

Such a pickle first asks for a module that no longer exists, and that `serve` has put in
``sys.modules``. From then on the same call of the unpickler gets inert shells in place of the
classes of that release, while all other code gets what the modules hold today. The result's
``__setstate__`` turns the shells into plain data. The other result classes of that release are
loaded as they stand, and tests/stored holds a pickle of each.
"""

import math
import sys
import threading
from collections import namedtuple
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._stored import Plain

_loading = threading.local()  # `place` is the line that called this thread's last old unpickler


class _OldModule(ModuleType):
    """A module in which an old pickle finds its `_shells`."""

    def __getattribute__(self, name: str) -> Any:
        shells = super().__getattribute__("_shells")
        if name in shells and _caller() == getattr(_loading, "place", None):
            return shells[name]
        return super().__getattribute__(name)


def _caller() -> tuple[object, int]:
    frame = sys._getframe(2)
    return frame.f_code, frame.f_lineno


def serve(module: str, cls: type) -> None:
    """Let an old pickle find `cls` in a `module` that is gone, and after it the shells."""

    def find(name: str) -> type:
        if name != cls.__name__:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        for path, shells in _SHELLS[name].items():
            try:
                home = import_module(path)
            except ModuleNotFoundError:
                home = sys.modules[path] = ModuleType(path)
            vars(home)["_shells"] = shells
            home.__class__ = _OldModule
        _loading.place = _caller()
        return cls

    vars(sys.modules.setdefault(module, ModuleType(module)))["__getattr__"] = find


class _Attributes:
    """The shell of a class that was pickled as its attributes."""


def _tuple(name: str, fields: str) -> dict[str, type]:
    return {name: namedtuple(name, fields)}


# The header of an ODRPACK workspace, in 8-byte words: a whole number (i), a flag (b) or a real
# number (f) takes one; an array of that many axes has its offset, and then its shape.
_WORKSPACE = """
n:i m:i np:i nq:i npp:i moving:i in_order:b implicit:b central:b supplied:b checked:b
wants_covariance:b fresh_covariance:b restarted:b fcn:i fjacb_door:i fjacd_door:i listener:i
x:f2 y:f2 lower:f1 upper:f1 ifixb:i1 ifixx:f2 ifixx_by_point:b we1:f3 wd:f3 weighted:b
weighted_points:i penalty:f ssf:f1 ss:f1 tt:f2 tt_shared:b stpb:f1 stpd:f2 default_stpd:b
ndigit:i drifting_probe:b neta:i eta:f row:i sstol:f partol:f taufac:f maxit:i beta:f1 xplusd:f2
in_place:b beta_start:f1 beta_now:f1 beta_trial:f1 beta_saved:f1 delta:f2 delta_trial:f2
delta_saved:f2 fn:f2 fs:f2 f:f2 fjacb:f3 fjacd:f3 s:f1 t:f2 at_bound:i1 tau:f alpha:f
full_length:f gradient_length:f solves:i rnorm:f pnorm:f actual:f predicted:f rnorm_saved:f
actual_saved:f predicted_saved:f notes:i2 differences:f2 fjacb_verdict:i fjacd_verdict:i ntol:i
info:i istop:i niter:i nfev:i njev:i doublings:i mean_solves:f wss_delta:f wss_eps:f
rank_deficiency:i rcond:f roles:i1 has_covariance:b idf:i rvar:f sd:f1 vcv:f2 panel:f2
needs_reflections:b pivots:i1 qraux:f1 null_vector:f1
"""


class _Workspace:
    @staticmethod
    def _restore(sizes: dict[str, int], memory: Floats) -> Plain:
        """Return the fields of a workspace by name, from its raw memory."""
        wholes = memory.view(np.int64)
        fields: Plain = {}
        slot = 0
        for name, code in (entry.split(":") for entry in _WORKSPACE.split()):
            words = memory if code[0] == "f" else wholes
            axes = int(code[1:] or 0)
            if axes:
                first, *shape = wholes[slot : slot + 1 + axes].tolist()
                fields[name] = words[first : first + math.prod(shape)].reshape(shape)
            else:
                fields[name] = bool(words[slot]) if code == "b" else words[slot].item()
            slot += 1 + axes
        return {"sizes": sizes, "fields": fields}


_SHELLS: dict[str, dict[str, dict[str, Any]]] = {
    "Log": {"odrpack95_py._kernels.workspace": {"Workspace": _Workspace}},
    "FitResult": {
        "legacyfit._parameters": _tuple("Parameters", "names start lower upper free"),
        "legacyfit._result.uncertainty": _tuple("Uncertainty", "spread flat scale absolute"),
        "legacyfit._result.fitted": {
            "_unpack": lambda data: {"python": None, "pickle": data},
            "Portable": lambda _: None,
            "_left_behind": None,
        },
        "legacyfit._formula.program": {
            "compile_formulas": lambda formulas, *_: [formula.text for formula in formulas]
        },
        "legacyfit._formula.reading": {"Formula": _Attributes},
        "legacyfit._formula.tape": _tuple("Step", "operation arguments text"),
        "legacyfit._curve.data": _tuple("Curve", "model parameters x y sx sy kept"),
        "legacyfit._curve.model": _tuple(
            "CurveModel", "code form variables response implicit used"
        ),
        "legacyfit._ode.prediction": {"FittedEquations": _Attributes},
        "legacyfit._ode.problem": {
            "Integrator": _Attributes,
            **_tuple("Problem", "integrator equations parameters data"),
        },
        "legacyfit._ode.equations": {"Equations": _Attributes, "InitialValues": _Attributes},
        "legacyfit._ode.observations": {"Observations": _Attributes},
        "legacyfit._ode.scales": {"Scales": _Attributes},
        "chloe_py._fit": {"integrate": None},
        "odeparest_py._fit": {"integrate": None},
    },
}


def plain_fit_result(old: dict[str, Any]) -> Plain:
    """Return the plain data of a `FitResult`, from the attributes that it had."""
    numbers = "method names params sum_square residuals converged points dof iterations"
    return {
        **{name: old[name] for name in numbers.split()},
        "reason": old["_reason"],
        "bounds": old["_bounds"],
        "uncertainty": old["_uncertainty"]._asdict(),
        "model": None if old["_fitted"] is None else _plain_model(old),
    }


def _plain_model(old: dict[str, Any]) -> Plain:
    fitted = old["_fitted"]
    method = old["method"]
    uncertainty = old["_uncertainty"]
    if method in ("nonlin", "odrpack95"):
        arguments, responses = _curve_arguments(fitted, method), [fitted.y]  # 0 if implicit
        parameters = fitted.parameters
    else:
        arguments = _ode_arguments(fitted.problem)
        data = fitted.problem.data
        responses = [data.value[data.state == state] for state in np.unique(data.state)]
        parameters = fitted.problem.parameters
    names, start, lower, upper, free = parameters
    arguments["start"] = dict(zip(names, start.tolist(), strict=True))
    arguments["fixed"] = [name for name, held in zip(names, lower == upper, strict=True) if held]
    arguments["absolute_sigma"] = uncertainty.absolute
    if method != "nonlin":
        pairs = zip(names, lower.tolist(), upper.tolist(), strict=True)
        arguments["bounds"] = {name: [low, high] for name, low, high in pairs if low < high}
    elif unused := [name for name in names if name not in fitted.model.used]:
        # They stood in constraints, which were not stored; without one they would be refused.
        arguments["constraints"] = [f"`{name}` = {arguments['start'][name]!r}" for name in unused]
    total_square = float(sum(y.size * y.var() for y in responses))
    model = arguments.get("model", "a function")
    if isinstance(model, dict):
        model = "\n".join(f"{state}' = {slope}" for state, slope in model.items())
    return {
        "function": arguments.pop("function", None),
        "arguments": arguments,
        "overview": {"description": [("model", model)], "total_square": total_square},
        "complete": len(uncertainty.spread) + len(uncertainty.flat) >= free,
    }


def _curve_arguments(curve: Any, method: str) -> Plain:
    def all_rows(values: Floats, filler: float) -> Floats:
        if curve.kept is None:
            return values
        rows = np.full((curve.kept.size, *values.shape[1:]), filler)
        rows[curve.kept] = values
        return rows

    code, form, names, response, implicit, _ = curve.model
    x = all_rows(curve.x, math.nan)
    y = all_rows(curve.y, math.nan)
    sx = None if curve.sx is None else all_rows(curve.sx, 1.0)
    sy = all_rows(curve.sy, 1.0)
    arguments: Plain = {"y": None} if implicit else {"y": y, "sy": sy}
    if implicit and response and sx is not None:  # the last variable was given as y
        arguments = {"y": x[:, -1], "sy": sx[:, -1]}
        x = x[:, :-1]
        sx = sx[:, :-1]
        names = names[:-1]
    by_name = dict(zip(names, x.T, strict=True))
    arguments["x"] = {"vector": x[:, 0], "columns": x, "rows": x.T, "named": by_name}[form]
    if method == "odrpack95":
        arguments["sx"] = 0 if sx is None else dict(zip(names, sx.T, strict=True))
    if not isinstance(code, list):
        return arguments | {"function": code}
    left = "" if implicit or response == "y" else f"`{response}` = "
    return arguments | {"model": left + code[0]}


def _ode_arguments(problem: Any) -> Plain:
    equations = problem.equations
    data = problem.data
    states = equations.states
    values = equations.initial
    t = np.full(data.rows, math.nan)
    y = np.full((len(states), data.rows), math.nan)
    sy = np.ones((len(states), data.rows))
    t[data.row] = data.t
    y[data.state, data.row] = data.value
    sy[data.state, data.row] = data.sigma
    initial = dict(zip(states, values.numbers.tolist(), strict=True))
    initial |= zip([states[k] for k in values.places], values.formulas or (), strict=True)
    arguments = {
        "t": t if equations.time == "t" else {equations.time: t},
        "y": {states[k]: y[k] for k in data.columns},
        "sy": {states[k]: sy[k] for k in data.columns},
        "initial": initial,
        "t0": equations.t0,
    }
    if not isinstance(equations.slopes, list):
        return arguments | {"function": equations.slopes}
    return arguments | {"model": dict(zip(states, equations.slopes, strict=True))}
