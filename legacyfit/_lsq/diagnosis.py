"""How a fit has ended: a status, and its words."""

import enum
from typing import NamedTuple

_MOST_NAMES = 12  # in a message


class Status(enum.Enum):
    """Each value is the reason why a fit has not converged, with room for its `names`."""

    MINIMUM = ""
    STILL_RISES = "the sum of squares still falls as {names} rises"
    STILL_DROPS = "the sum of squares still falls as {names} drops"
    SADDLE = "this is a saddle point"
    DEGENERATE = "the model degenerates here in {names} (try another start, or a simpler model)"
    NO_EFFECT = "no parameter has any effect here; try another start"
    RUNAWAY = "the fit improves without end as {names} grows"
    ROUNDING = "the model's rounding error is as large as the residuals; write it in another form"
    HIDDEN = "rounding hides the effect of {names}; measure x from a nearer origin"
    UNSETTLED = "the foot points and the formula for sy do not settle; give sy as numbers"
    STOPPED = "the model stopped the fit"
    TOO_MUCH_WORK = "the integrations take too much work"
    INACCURATE = "the equations cannot be integrated as accurately as the data need"
    UNCONFIRMED = (
        "the solution depends on the integrator's steps; write any short pulse as a formula"
    )


class Diagnosis(NamedTuple):
    """A status, and what is known of its cause."""

    status: Status = Status.MINIMUM
    names: tuple[str, ...] = ()  # of the parameters concerned
    iterations: int = 0  # after which the search was cut off, if it was
    obstacle: str = ""  # why a trial was refused near the end
    firm: tuple[int, ...] = ()  # at a minimum, the parameters that only a long step shows to hold

    @property
    def converged(self) -> bool:
        return self.status is Status.MINIMUM

    @property
    def reason(self) -> str:
        """Why the point is no minimum; "" if it is one."""
        if self.converged:
            return ""
        names = ", ".join(map(repr, self.names[:_MOST_NAMES]))
        if len(self.names) > _MOST_NAMES:
            names += ", ..."
        words = self.status.value.format(names=names)
        if self.iterations:
            words = f"after {self.iterations:,} iterations, {words}"
        if self.obstacle:
            words = f"{words}; on the way {self.obstacle}"
        return words


CONVERGED = Diagnosis()
