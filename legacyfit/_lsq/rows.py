"""A source of residual rows: all that the engine knows of a model and its data."""

import copy
from collections.abc import Iterable
from typing import Any, NoReturn, Self

from legacyfit._checks import Floats
from legacyfit._lsq.diagnosis import Diagnosis
from legacyfit._lsq.loss import LINEAR, SQUARES, Loss
from legacyfit._lsq.workspace import Workspace


class Point:
    """Where a search has ended. Its `work` holds the rest of the outcome."""

    __slots__ = ("ending", "noise", "norm", "offset", "params", "warm_start", "work")

    def __init__(self, work: Workspace, warm_start: Any) -> None:
        self.work = work
        self.warm_start = warm_start  # what the rows need to go on from here
        self.params = work.params
        self.ending = work.ending
        self.norm = work.norm
        self.offset = work.offset
        self.noise = work.noise

    @property
    def cost(self) -> float:
        """What the search minimises: the sum of squares, or -2 log(likelihood) and a constant."""
        return self.norm * self.norm + self.offset

    def above(self, other: "Point") -> float:
        """Return how much higher the cost is than the other's, as a change of the norm."""
        rise = self.norm - other.norm
        if self.offset != other.offset:
            rise += (self.offset - other.offset) / (self.norm + other.norm or 1.0)
        return rise


class Rows:
    """It holds no search policy. One thread uses it at a time."""

    points: int
    is_relative: bool  # the weights lack a common factor, which the residuals must give
    log_sy: float  # the sum of the logarithms of what the residuals are divided by
    loss: Loss = SQUARES
    data_weight = 0.0  # beside any priors, if the rows are relative; 0 for the most likely one
    is_one_series = False  # along one variable, so that any signal would show in their order

    def __copy__(self) -> Self:
        """The default one takes longer than the search of a small fit."""
        other = object.__new__(type(self))
        other.__dict__ = self.__dict__.copy()
        return other

    def search(self, work: Workspace, warm_start: Any) -> Any:
        """Run the search that the workspace describes, and return the next warm start."""
        raise NotImplementedError

    def residuals(self, point: Point) -> Floats:
        """Return the weighted residuals before the loss, each series in the order of its x."""
        raise NotImplementedError

    def plain_residuals(self, point: Point) -> Floats:
        """Return measured minus computed for each point; if lognormal, of the logarithms."""
        raise NotImplementedError

    def unexplained_share(self, point: Point) -> float:
        """Return the sum of squares over that which a constant for each series would leave."""
        raise NotImplementedError

    def refuse_start(self, params: Floats) -> NoReturn:
        """Raise the error that says why there are no rows at the start."""
        raise NotImplementedError

    @property
    def tolerance(self) -> float:
        """How closely the present accuracy lets a search approach a minimum, in standard errors."""
        raise NotImplementedError

    @property
    def has_known_errors(self) -> bool:
        """Is the sum of squares a chi-square?"""
        return not self.is_relative

    @property
    def exhausted(self) -> bool:
        """Is there no work left for further searches?"""
        return False

    def serial_correlation(self, point: Point) -> float:
        """Return that of each weighted residual with the next."""
        residuals = self.residuals(point) / point.work.yardstick
        return float(residuals[1:].dot(residuals[:-1]) / residuals.dot(residuals))

    def refine(self, point: Point) -> bool:
        """Go over to a more accurate evaluation, if `point` needs one. The search then goes on."""
        return False

    def coarsen(self) -> None:
        """Go back to the evaluation that suits a search from a new start."""

    def easier_problems(self) -> Iterable["Rows"]:
        """Yield problems in the same parameters that lead to this one, if its loss is linear."""
        return ()

    def stages(self) -> Iterable["Rows"]:
        """Return the easier problems, and then plain squares if the loss is robust."""
        if self.loss.kind == LINEAR:
            return self.easier_problems()
        squares = self.with_loss(SQUARES)
        return [*squares.easier_problems(), squares]

    def with_loss(self, loss: Loss) -> Self:
        """Return the same rows under another loss."""
        other = copy.copy(self)
        other.loss = loss
        return other

    def with_true_weights(self) -> "Rows":
        """Return rows for the standard errors, if the search has had to ease some weights."""
        return self

    def places(self) -> Iterable[float]:
        """Return values that a parameter might have if it is a position among the data."""
        return ()

    def has_pole(self, point: Point) -> bool:
        """Does the model pass through infinity among the data?"""
        return False

    def kinked_parameters(self) -> list[int]:
        """Return those of the model's q parameters that move a kink past the data."""
        return []

    def rival_warm_starts(self, point: Point) -> Iterable[Any]:
        """Return other warm starts at this point, which may lead to a lower minimum nearby."""
        return ()

    def review(self, point: Point, diagnosis: Diagnosis) -> Diagnosis:
        """Add to the final diagnosis what only the rows know: how their evaluation went."""
        return diagnosis

    def has_nothing_to_add(self, point: Point) -> bool:
        """Will they neither refine nor review it, and do they know of no pole, kink or rival?"""
        return False
