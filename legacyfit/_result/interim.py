"""`pose` and `Fitted` for the fits that are not yet on the one engine. It goes when they are."""

from importlib import import_module
from types import SimpleNamespace
from typing import Any

from legacyfit._stored import migration


class Posed:
    def __init__(self, method: str, old: Any, uncertainty: Any = None) -> None:
        self._method, self._old, self._uncertainty = method, old, uncertainty
        self._uncertainty = uncertainty or SimpleNamespace(absolute=False, spread=(), flat=())
        self.kind, self.variables, self.series = old.kind, old.variables, old.series
        self.parameters = getattr(old, "problem", old).parameters
        self.groups = SimpleNamespace(labels=())

    def predict(self, x: Any, params: Any, group: int = 0) -> Any:
        return self._old.predict(x, params)

    def gradients(self, x: Any, params: Any, group: int = 0) -> Any:
        return self._old.gradients(x, params)

    def description(self) -> list[tuple[str, str]]:
        return []

    def problem(self) -> Any:
        raise NotImplementedError

    def arguments(self) -> dict[str, Any]:
        old = self._old
        if hasattr(old, "problem"):
            given = old.problem.equations
            initial = {**vars(given.initial), "formulas": _code(given.initial.formulas)}
            changed = {"slopes": _code(given.slopes), "initial": SimpleNamespace(**initial)}
            equations = SimpleNamespace(**vars(given) | changed)
            old = SimpleNamespace(problem=old.problem._replace(equations=equations))
        else:
            old = old._replace(model=old.model._replace(code=_code(old.model.code)))
        state = {"_fitted": old, "method": self._method, "_uncertainty": self._uncertainty}
        data = migration._plain_model(state)
        return {"model": data["function"], **data["arguments"]}


def _code(code: Any) -> Any:
    if code is None or hasattr(code, "function"):
        return code and code.function
    return [formula.text for formula in code.__reduce__()[1][0]]


def pose(method: str, model: Any, start: Any, y: Any, **given: Any) -> Any:
    def module(name: str) -> Any:
        return import_module(name)

    parameters = module("legacyfit._lsq.parameters").read_parameters(
        start, given.get("bounds"), given["fixed"]
    )
    if "x" in given:
        errors = {name: given[name] for name in ("sx", "sy") if name in given}
        read = module("legacyfit._curve").read_curve
        return Posed(method, read(model, given["x"], y, parameters, also_used=start, **errors))
    observations = module("legacyfit._ode.observations")
    time, times = observations.read_times(given["t"])
    equations = module("legacyfit._ode.equations").read_equations(
        model, given["initial"], given["t0"], time, parameters
    )
    data = observations.read_observations(times, y, given["sy"], equations.states)
    integrator = getattr(
        module(f"{method}_py._fit"), "MERSON" if method == "chloe" else "MULTISTEP"
    )
    problem = module("legacyfit._ode.problem").Problem(integrator, equations, parameters, data)
    sizes = module("legacyfit._ode.scales").DataSizes(data, len(equations.states))
    initial = equations.initial.at(parameters.start, data.row[:0])[0]
    scales = sizes.first_scales(initial, parameters.start)
    fitted = module("legacyfit._ode.prediction").FittedEquations
    return Posed(method, fitted(problem, scales, integrator.tolerances[1]))
