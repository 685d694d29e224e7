"""Which searches a fit makes, as a table for each kind of problem.

Nearly always the first search is the only one.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._lsq import starts
from legacyfit._lsq.criteria import NOTHING_EXPLAINED
from legacyfit._lsq.diagnosis import Status
from legacyfit._lsq.loss import CAUCHY
from legacyfit._lsq.minimiser import FULL, Effort
from legacyfit._lsq.problem import Kind
from legacyfit._lsq.standing import Standing
from legacyfit._lsq.tactics import Tactic, cautious, linear_first, plain, signs_kept

Condition = Callable[[Standing], bool]

_SCATTERED_STARTS = 12
_SHRINKINGS = (1e-2, 1e-4, 1e-6)  # of a start whose rates may be so high that the data see nothing
_BRIEF = Effort(most_trials=150)
_RETURNS_TO_INFINITY = 6  # after which a fit is taken to have no finite minimum
_STEEP = 2.0  # standard errors to the linear model's minimum


def _own_start(standing: Standing) -> Iterable[Floats]:
    return [standing.start]


def _shrunk(standing: Standing) -> Iterable[Floats]:
    return [factor * standing.centre() for factor in _SHRINKINGS]


def _scattered(standing: Standing) -> Iterable[Floats]:
    groups = standing.minimiser.problem.groups
    return starts.around(groups, standing.centre(), _SCATTERED_STARTS)


def _elsewhere(standing: Standing) -> Iterable[Floats]:
    """A pole is no sign of rates that are too high."""
    if standing.converged and standing.rows.has_pole(standing.best):
        return _scattered(standing)
    return [*_shrunk(standing), *_scattered(standing)]


def _always(standing: Standing) -> bool:
    return True


def _may_have_rivals(standing: Standing) -> bool:
    """Cauchy's loss has a minimum for every few points that the curve can pass through."""
    return standing.rows.loss.kind == CAUCHY or standing.is_poor()


def _has_turned_badly(standing: Standing) -> bool:
    return standing.is_poor() and bool(standing.turned(standing.best))


def _has_another_way(standing: Standing) -> bool:
    return _may_have_rivals(standing) and any(standing.rows.stages())


def _may_have_wrong_period(standing: Standing) -> bool:
    return _may_have_rivals(standing) or standing.has_smooth_residuals()


def _is_unconfirmed(standing: Standing) -> bool:
    """Is the fit poor, and has no other search come back to it?"""
    if not standing.is_poor():
        return False
    if standing.verdict.diagnosis.status is Status.RUNAWAY:
        work = standing.best.work
        # A slope that stays steep points to a minimum beyond infinity, at the opposite signs.
        is_steep = work.gauss_newton_norm > _STEEP * work.sigma
        return is_steep or standing.returns < _RETURNS_TO_INFINITY
    if standing.has_failed() or standing.rows.unexplained_share(standing.best) > NOTHING_EXPLAINED:
        return True
    return standing.returns == 0


class Restart(NamedTuple):
    """Searches that begin if the first condition holds, and go on while the second does."""

    when: Condition
    starts: Callable[[Standing], Iterable[Floats]] = _own_start
    tactic: Tactic = plain
    staged: bool = True  # through the easier problems that the rows offer
    effort: Effort = FULL
    margin: float = 0.0  # in variances of a residual, by which the end must be lower
    continues: Condition = _is_unconfirmed


class Policy(NamedTuple):
    """How a kind of problem is searched."""

    restarts: tuple[Restart, ...]
    is_staged: bool = False  # the first search, and those from the starts that are asked for
    is_costly: bool = False  # the stages cost less than the test of a wild point would
    trusts_good_fits: bool = False  # with plain squares, no restart follows a fit that is not poor


# Of two minima that the data cannot tell apart, the user's start chooses: hence the margin.
_ELSEWHERE = Restart(Standing.has_failed, _elsewhere, effort=_BRIEF, margin=1.0)
_OTHER_TACTICS = (
    Restart(_has_turned_badly, tactic=signs_kept),
    Restart(Standing.is_poor, tactic=linear_first),
    Restart(Standing.is_poor, tactic=cautious),
)

# A curve's start may select one feature of the data, so a poor fit alone calls for no other start.
_CURVE = Policy((Restart(_has_another_way), *_OTHER_TACTICS, _ELSEWHERE), trusts_good_fits=True)

# Distances from a curve that is far too steep hardly change, so an ordinary fit leads.
_ORTHOGONAL = Policy(
    (Restart(_may_have_rivals, staged=False), *_OTHER_TACTICS, _ELSEWHERE),
    is_staged=True,
    trusts_good_fits=True,
)

# Where sx/sy differs among the points, even a line has several minima.
_UNEVEN = Policy((Restart(_always, staged=False), *_OTHER_TACTICS, _ELSEWHERE), is_staged=True)

# An algebraic fit may shrink a conic to 0 = 0, so it is only the second way.
_IMPLICIT = Policy(
    (
        Restart(_always),
        Restart(Standing.is_poor, tactic=linear_first, staged=False),
        Restart(Standing.is_poor, tactic=cautious, staged=False),
        _ELSEWHERE._replace(staged=False),
    )
)

# Rates that are far too high may end in a true minimum that fits only the noise, and so may the
# stages, if the early data hold nothing else.
_EQUATIONS = Policy(
    (
        Restart(_may_have_wrong_period),
        Restart(_is_unconfirmed, tactic=linear_first, staged=False),
        Restart(_is_unconfirmed, tactic=cautious, staged=False),
        Restart(_is_unconfirmed, _shrunk, staged=False, effort=_BRIEF, margin=1.0),
        _ELSEWHERE._replace(when=_is_unconfirmed),
    ),
    is_costly=True,
)

POLICIES = {
    Kind.CURVE: _CURVE,
    Kind.ORTHOGONAL: _ORTHOGONAL,
    Kind.UNEVEN: _UNEVEN,
    Kind.IMPLICIT: _IMPLICIT,
    Kind.EQUATIONS: _EQUATIONS,
}

# For a problem that differs little from one that has been solved, and starts at its solution.
CONTINUATION = Policy(())
