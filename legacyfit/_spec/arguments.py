"""The arguments of the fits as the user gave them, and the types that the signatures show."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from legacyfit._checks import Floats
from legacyfit._lsq.step_rules import MARQUARDT

Start = Mapping[str, float] | ArrayLike
Range = Sequence[float | None] | None
Bounds = Mapping[str, Range] | Mapping[int, Range] | None
Names = Iterable[str | int]
Formulas = str | Iterable[str] | None
NormalPriors = Mapping[str, tuple[float, float]] | None
Columns = ArrayLike | Mapping[str, ArrayLike]
Sigmas = ArrayLike | Mapping[str, ArrayLike] | None

CurveFunction = Callable[..., ArrayLike]
OdeFunction = Callable[[float, Floats, Floats], ArrayLike]
OdeModel = Mapping[str, str | float] | OdeFunction
Amounts = Mapping[str, float | str]
Doses = Sequence[tuple[float, str, float | str]]
Inputs = Mapping[str, tuple[ArrayLike, ArrayLike]]
Conditions = Mapping[Any, Mapping[str, Any]]


class CurveArguments(NamedTuple):
    """Those of a curve fit, unchecked. Only a `port` that `moves_x` allows errors in x."""

    port: str
    model: Any
    x: Any
    y: Any = None
    start: Any = None
    moves_x: bool = False
    sx: Any = None
    sy: Any = None
    correlation: Any = 0
    cov_y: Any = None
    noise: Any = "normal"
    method: int = MARQUARDT
    bounds: Any = None
    constraints: Any = ()
    priors: Any = None
    fixed: Any = ()
    loss: Any = "linear"
    loss_scale: Any = None
    group: Any = None
    local: Any = ()
    starts: Any = 0
    absolute_sigma: Any = False


class OdeArguments(NamedTuple):
    """Those of a fit of differential equations, unchecked."""

    port: str
    model: Any
    t: Any
    y: Any
    start: Any
    initial: Any = None
    t0: Any = None
    equilibrate: Any = None
    observe: Any = None
    constants: Any = None
    doses: Any = ()
    inputs: Any = None
    conditions: Any = None
    sy: Any = None
    noise: Any = "normal"
    bounds: Any = None
    priors: Any = None
    fixed: Any = ()
    loss: Any = "linear"
    loss_scale: Any = None
    group: Any = None
    local: Any = ()
    starts: Any = 0
    absolute_sigma: Any = False
