"""What the arguments say of a named model before it has a start, and the origin of its x."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from legacyfit._checks import Floats, as_number, suggestion
from legacyfit._errors import InputError
from legacyfit._models.catalogue import NAMED_MODELS
from legacyfit._models.separable import UNBOUNDED, Box
from legacyfit._spec import CurveArguments, read_curve
from legacyfit._spec.constraints import names_in, parse_with_labels
from legacyfit._spec.errors import read_distribution, read_stated
from legacyfit._spec.parameters import position_of, read_range
from legacyfit._spec.tables import column_names, is_table

# So many times their own range from 0, the data say next to nothing of the curve there.
_OUT_OF_REACH = 10.0
_SIGNS = {UNBOUNDED, (0.0, math.inf), (-math.inf, 0.0), (0.0, 0.0)}
_FULL_TURN = 6.28  # as users round it


class Posed:
    """The arguments of a fit of a named model.

    Attributes:
        given: The user's `start`. It may have parameters that the model's formula does not.
        data: The spec without bounds, constraints and priors, and with a start of no meaning.
        origin: x is counted from here.
    """

    def __init__(self, arguments: CurveArguments) -> None:
        name = arguments.model
        if name.lower() not in NAMED_MODELS:
            known = f"{', '.join(NAMED_MODELS)}){suggestion(name, NAMED_MODELS)}"
            raise InputError(f"{name!r} is neither a parameter in start nor a named model ({known}")
        self.model = NAMED_MODELS[name.lower()]
        self.arguments = arguments
        self.given = _read_start(arguments.start, self.model.params)
        self._bounds = arguments.bounds if isinstance(arguments.bounds, Mapping) else {}
        self._fixed = _as_list(arguments.fixed)
        self._variable = _variable(arguments)
        self.origin = 0.0
        self.data = read_curve(self._without_limits())
        self._related = self._names_in_relations()
        self._refuse_unknown_starts()
        self.far_origin = self._first_x_if_far()
        self.holding_the_origin = self._holding_the_origin()
        if not self.holding_the_origin:
            self.origin = self.far_origin

    @property
    def formula(self) -> str:
        """The model's formula in the user's name for x, counted from the origin."""
        x = self._variable
        if self.origin:
            sign = "-" if self.origin > 0.0 else "+"
            x = f"({x} {sign} {repr(abs(self.origin)).removesuffix('.0')})"
        return re.sub(r"\bx\b", lambda _: x, self.model.formula)

    def full_names(self, group: int) -> list[str]:
        """Return the names of one group's parameters of the model, a local one as ``a[label]``."""
        groups = self.data.groups
        places = groups.columns[group, : len(self.model.params)].tolist()
        return [groups.parameters.names[j] for j in places]

    def values(self, group: int) -> dict[str, float]:
        """Return the starts that are given for one group."""
        found = {}
        for name, full in zip(self.model.params, self.full_names(group), strict=True):
            key = full if full in self.given else name
            if key in self.given:
                found[name] = as_number(f"start[{key!r}]", self.given[key])
        return found

    def box(self, group: int) -> Box:
        """Return one group's bounds and fixed values."""
        if not self._bounds and not self._fixed:
            return {}
        values = self.values(group)
        box = {}
        for k, (name, full) in enumerate(
            zip(self.model.params, self.full_names(group), strict=True)
        ):
            ends = self.bounds_of(name, full)
            if ends[0] < ends[1] and any(key in self._fixed for key in (full, name, k)):
                if name not in values:
                    raise InputError(f"fixed has {full!r}, so start must give its value")
                ends = values[name], values[name]
            if ends != UNBOUNDED:
                box[name] = ends
        return box

    def bounds_of(self, name: str, full: str) -> tuple[float, float]:
        """Return a parameter's bounds, which may be given by its full name, name or position."""
        for key in full, name, self.model.params.index(name):
            if key in self._bounds:
                return read_range(full, self._bounds[key])
        return UNBOUNDED

    @property
    def x(self) -> Floats:
        """Every row's x, counted from the origin."""
        return self.data.x[:, 0] - self.origin

    def _without_limits(self) -> CurveArguments:
        arguments = self.arguments
        start = dict.fromkeys(self.model.params, 1.0)
        sy = arguments.sy
        if isinstance(sy, str) and not (is_table(arguments.x) and sy in column_names(arguments.x)):
            formula = read_stated(read_distribution(arguments.noise), sy).formula
            used = () if formula is None else formula.names
            start |= {name: value for name, value in self.given.items() if name in used}
        local = [key for key in _as_list(arguments.local) if key in start or key not in self.given]
        return arguments._replace(
            model=self.formula,
            start=start,
            local=local,
            bounds=None,
            fixed=(),
            constraints=(),
            priors=None,
        )

    def _names_in_relations(self) -> set[str]:
        """Return the names in the constraints, the priors and sy, without their labels."""
        texts = [*_as_list(self.arguments.constraints), *_as_list(self.arguments.priors)]
        formulas = [parse_with_labels(text) for text in texts if isinstance(text, str)]
        if self.data.error_model.formula is not None:
            formulas.append(self.data.error_model.formula)
        return {_stem(name) for name in names_in(formulas)}

    def _refuse_unknown_starts(self) -> None:
        for key in self.given:
            if _stem(key) not in self._related:
                position_of("start", _stem(key), self.model.params)

    def _first_x_if_far(self) -> float:
        """Rows without y count too, so that series with the same x have the same origin."""
        if not self.model.at_origin:
            return 0.0
        x = self.data.x[:, 0]
        first = float(np.fmin.reduce(x))
        last = float(np.fmax.reduce(x))
        if max(first, -last) > _OUT_OF_REACH * (last - first):
            return first
        return 0.0

    def _holding_the_origin(self) -> list[str]:
        """Return the parameters of which the user has said what is true only of x = 0."""
        if not self.far_origin:
            return []
        boxes = [self.box(group) for group in range(len(self.data.groups.columns))]
        return [
            name
            for name in self.model.at_origin
            if name in self._related
            or not all(_holds_anywhere(name, box.get(name, UNBOUNDED)) for box in boxes)
        ]


def _holds_anywhere(name: str, bounds: tuple[float, float]) -> bool:
    """An amplitude's sign, and a whole turn of the phase, are the same at every origin."""
    if name == "phase":
        return bounds[1] - bounds[0] >= _FULL_TURN
    return bounds in _SIGNS


def _stem(name: object) -> str:
    return str(name).partition("[")[0]


def _read_start(start: Any, params: tuple[str, ...]) -> dict[Any, Any]:
    if start is None:
        return {}
    if hasattr(start, "keys"):
        return dict(start)
    values = np.ravel(start)
    if values.size > len(params):
        raise InputError(f"start has {values.size} values, for the parameters {', '.join(params)}")
    return dict(zip(params, values, strict=False))


def _as_list(names: Any) -> list[Any]:
    """What is of the wrong type is refused later, with the other arguments."""
    if names is None:
        return []
    if isinstance(names, str) or not hasattr(names, "__iter__"):
        return [names]
    return list(names)


def _variable(arguments: CurveArguments) -> str:
    """Return what the formula calls x: of named columns, the one that has no other job."""
    model = arguments.model
    if arguments.y is None:
        raise InputError(f"the model {model!r} needs y: its values, or the name of its column")
    if not is_table(arguments.x):
        return "x"
    jobs = (arguments.y, arguments.sx, arguments.sy, arguments.group, arguments.correlation)
    taken = [name for name in jobs if isinstance(name, str)]
    names = [name for name in column_names(arguments.x) if name not in taken]
    if "x" in names:
        return "x"
    if len(names) > 1 and isinstance(arguments.sy, str):
        names = [
            name for name in names if not re.search(rf"\b{re.escape(str(name))}\b", arguments.sy)
        ]
    if len(names) != 1:
        raise InputError(f"the model {model!r} has one variable; give x as that column alone")
    return f"`{names[0]}`"
