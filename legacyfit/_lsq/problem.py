"""All that defines a fit for the engine, and the workspace that describes it to a kernel."""

import enum
import functools
import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._formula import Program
from legacyfit._lsq.constraints import Constraints
from legacyfit._lsq.errands import Runner
from legacyfit._lsq.error_model import Priors
from legacyfit._lsq.groups import Groups, Layout, coupled_layout, single_layout
from legacyfit._lsq.rows import Rows
from legacyfit._lsq.step_rules import MARQUARDT
from legacyfit._lsq.workspace import Sizes, Workspace, new_workspace
from legacyfit._runtime.callback import Callback


class Kind(enum.Enum):
    """What a problem is like. `restarts` has a policy for each."""

    CURVE = enum.auto()
    ORTHOGONAL = enum.auto()
    UNEVEN = enum.auto()  # orthogonal, with sx/sy differing among the points
    IMPLICIT = enum.auto()
    EQUATIONS = enum.auto()


class Problem(NamedTuple):
    """A source of rows, and what is known of its parameters."""

    rows: Rows
    groups: Groups
    kind: Kind
    constraints: Constraints | None = None
    priors: Priors | None = None
    method: int = MARQUARDT
    starts: int = 0  # how many further starts the user has asked for
    other_starts: tuple[Floats, ...] = ()  # and those that a named model offers
    error_parameters: tuple[int, ...] = ()  # those of the model's q that stand only in sy
    runner: Runner | None = None  # makes the searches from the further starts, if not the rows


def describe(problem: Problem) -> tuple[Workspace, list[Callback]]:
    """Return a workspace for each search to copy, and the callbacks that must outlive those."""
    parameters = problem.groups.parameters
    layout = problem.groups.layout
    is_plain = problem.constraints is None and problem.priors is None and len(layout.columns) == 1
    callbacks = []
    if is_plain and layout.shared.size == parameters.start.size:
        work = _single_workspace(parameters.start.size).copy()
    else:
        work = _new_workspace(_layout_for(problem), problem.constraints, problem.priors)
    work.lower[:] = parameters.lower
    work.upper[:] = parameters.upper
    describe_start(work, parameters.start)
    if (constraints := problem.constraints) is not None:
        callbacks.append(_open(constraints.program, constraints.columns.size))
        work.constraint_model = callbacks[-1].handle
        work.constrained[:] = constraints.columns
        work.targets[:] = constraints.targets
    if (priors := problem.priors) is not None:
        callbacks.append(_open(priors.program, layout.columns.shape[1]))
        work.prior_model = callbacks[-1].handle
        work.prior_means[:] = priors.means
        work.prior_weights[:] = 1.0 / priors.deviations
    return work, callbacks


def describe_start(work: Workspace, start: Floats) -> None:
    """Fill in what all searches keep of the user's start."""
    work.start_size[:] = [abs(value) or 1.0 for value in start.tolist()]


def _layout_for(problem: Problem) -> Layout:
    """A constraint on a local parameter couples the groups, which are then solved as one."""
    layout = problem.groups.layout
    if problem.constraints is None or np.isin(problem.constraints.columns, layout.shared).all():
        return layout
    return coupled_layout(layout.columns)


def _open(program: Program, params: int) -> Callback:
    out = (program.entries("f", "fp"),)
    return Callback("", program.native("f", "fp"), "params", params=params, x=(0,), out=out)


@functools.lru_cache(maxsize=32)
def _single_workspace(p: int) -> Workspace:
    return _new_workspace(single_layout(p), None, None)


def _new_workspace(
    layout: Layout, constraints: Constraints | None, priors: Priors | None
) -> Workspace:
    groups, q = layout.columns.shape
    sizes = Sizes(int(layout.columns.max()) + 1, groups, q, layout.shared.size)
    if constraints is not None:
        sizes = sizes._replace(
            constraints=constraints.targets.size, constrained=constraints.columns.size
        )
    if priors is not None:
        sizes = sizes._replace(priors=priors.means.shape[1])
    work = new_workspace(sizes)
    work.columns[:] = layout.columns
    work.places[:] = layout.places
    work.shared[:] = layout.shared
    stretch = work.stretch
    stretch[:] = math.sqrt(groups)
    stretch[layout.shared] = 1.0
    return work
