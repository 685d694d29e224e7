"""A loop of fits sets up only once: each takes over the spec, the rows and the minimiser of the
last one with its pattern. The searches and the verdict are those of any other fit.
"""

import threading

from legacyfit._checks import Floats
from legacyfit._curve.curve import Curve, pose_curve
from legacyfit._curve.curve_rows import CompiledRows
from legacyfit._curve.points import Points
from legacyfit._lsq.estimates import Estimates, estimate, estimate_with
from legacyfit._lsq.minimiser import Minimiser
from legacyfit._lsq.problem import Problem
from legacyfit._spec import CurveArguments, CurveSpec
from legacyfit._spec.curve.repeated import can_read_again, pattern_of, read_again, to_be_kept

# What a thread keeps. Fresh memory costs a large fit as much as its search does.
_MOST_SETUPS = 256  # a small one has some 30 kB
_MOST_POINTS = 250_000  # in those that are not small: 15 MB, or 40 MB with errors in x
_SMALL = 300  # points

_SWIFT_ENTRIES = 20_000  # of the Jacobian: so small a fit ends before its progress would be shown

Solved = tuple[Curve, Estimates, Floats | None]


class _Setup:
    """What a fit leaves for the next: at least its spec."""

    def __init__(self, spec: CurveSpec) -> None:
        self.spec = to_be_kept(spec)

    def solve(self, spec: CurveSpec) -> Solved:
        curve = Curve(spec)
        return curve, *curve.solve()


class _WholeSetup(_Setup):
    """That of a formula with compiled rows. No result holds any of its memory."""

    def __init__(self, spec: CurveSpec, rows: CompiledRows, problem: Problem) -> None:
        super().__init__(spec)
        self._rows = rows
        self._problem = problem
        self._minimiser: Minimiser | None = None
        self._is_swift = not spec.starts and spec.rows * spec.parameters.free <= _SWIFT_ENTRIES

    def solve(self, spec: CurveSpec) -> Solved:
        self.spec = spec
        rows = self._rows
        points = Points(spec)
        rows.load(points)
        problem = self._problem
        if problem.groups is not spec.groups or problem.kind is not rows.kind:
            problem = self._problem = problem._replace(groups=spec.groups, kind=rows.kind)
        if self._is_swift:
            self._minimiser = self._minimiser or Minimiser(problem)
            self._minimiser.begin(problem)
            estimates, point = estimate_with(self._minimiser)
        else:
            estimates, point = estimate(problem)
        curve = Curve(spec)
        return curve, estimates, curve.corrections(points, rows, point)


class _Kept(threading.local):
    """By pattern, the latest last. One in use is taken out, so a fit within a fit makes its own."""

    def __init__(self) -> None:
        self.setups: dict[bytes | None, _Setup] = {}


_kept = _Kept()


def solve_curve(arguments: CurveArguments) -> Solved:
    """Check the arguments and search. Return also any corrections to x."""
    pattern = pattern_of(arguments)
    setups = _kept.setups
    setup = setups.pop(pattern, None)
    if setup is not None:
        if (spec := read_again(setup.spec, arguments)) is not None:
            solved = setup.solve(spec)
            setups[pattern] = setup
            return solved
        setups[pattern] = setup
    curve = pose_curve(arguments)
    points = Points(curve.spec)
    problem = curve.problem_to_solve(points)
    solved = curve, *curve.solve_problem(points, problem, estimate)
    if pattern is not None and can_read_again(curve.spec, arguments):
        _keep(pattern, curve.spec, problem)
    return solved


def _keep(pattern: bytes, spec: CurveSpec, problem: Problem) -> None:
    if spec.rows > _MOST_POINTS:
        return
    setups = _kept.setups
    if spec.model.is_formula and isinstance(problem.rows, CompiledRows):
        setups[pattern] = _WholeSetup(spec, problem.rows, problem)
    else:
        setups[pattern] = _Setup(spec)
    if len(setups) > _MOST_SETUPS:
        del setups[next(iter(setups))]
    if spec.rows > _SMALL:
        _drop_oldest_large(setups)


def _drop_oldest_large(setups: dict[bytes | None, _Setup]) -> None:
    points = 0
    for pattern, setup in reversed(list(setups.items())):
        size = setup.spec.y.size
        if size > _SMALL:
            points += size
            if points > _MOST_POINTS:
                del setups[pattern]
