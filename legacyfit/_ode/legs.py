"""Divide the way from t0 to the times that are wanted at the doses and the inputs' corners."""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._ode.conditions import Condition

# Two times that differ by less than this share were meant to be equal, as 7*(8/24) and 56/24 are.
ROUNDING = 2e-14

_NO_LINES = np.empty(0)


class Leg(NamedTuple):
    """The way to the next stop."""

    end: float  # inf for the way to the steady state
    stop_row: int  # how many of the times lie up to there
    lines: Floats  # the inputs' slots on the way
    doses: list[int]  # given before it


class Sweep(NamedTuple):
    """The way from t0 to one side."""

    rows: slice  # of the times on that side, from the nearest on
    times: Floats
    legs: list[Leg]
    direction: float
    span: float  # to the last stop at a finite time


def snapped(times: Floats, condition: Condition) -> Floats:
    """Return the ascending times, with each that is t0 or a dose's time but for rounding set so."""
    if not (condition.t0 or condition.dose_times.size):
        return times
    marks = np.sort(np.append(condition.dose_times, condition.t0))
    margins = ROUNDING * np.abs(marks)
    nearest = np.minimum((marks + margins).searchsorted(times), marks.size - 1)
    return np.where(np.abs(times - marks[nearest]) <= margins[nearest], marks[nearest], times)


def plan_sweeps(times: Floats, condition: Condition) -> list[Sweep]:
    """Return the sweeps that reach all the ascending `times` but those at t0."""
    before = int(times.searchsorted(condition.t0, "left"))
    after = int(times.searchsorted(condition.t0, "right"))
    sweeps = []
    if before:
        sweeps.append(_sweep(times, slice(before - 1, None, -1), -1.0, condition))
    if after < times.size:
        sweeps.append(_sweep(times, slice(after, None), 1.0, condition))
    return sweeps


def _sweep(every_time: Floats, rows: slice, direction: float, condition: Condition) -> Sweep:
    times = every_time[rows].copy()
    t0 = condition.t0
    last = float(times[-1])
    inputs = []
    if condition.slopes is not None:
        names = condition.slopes.dynamics.names.vocabulary.inputs
        inputs = [condition.inputs[name] for name in names]
    if not (condition.dose_times.size or inputs or last == math.inf):
        return Sweep(rows, times, [Leg(last, times.size, _NO_LINES, [])], direction, abs(last - t0))

    dose_times = condition.dose_times
    if direction < 0:  # a dose comes just after its time, so is taken out just before that
        dose_times = np.nextafter(dose_times, np.inf)
    last_finite = times[np.isfinite(times)][-1:]
    stops = np.concatenate([dose_times, last_finite, *(table.corners() for table in inputs)])
    stops = stops[(min(t0, last) < stops) & (stops < max(t0, last))]
    stops = direction * np.unique(direction * np.concatenate([[t0, last], stops]))
    stop_rows = (direction * times).searchsorted(direction * stops[1:], "right")
    earlier = np.minimum(stops[:-1], stops[1:])
    lines = np.hstack([np.empty((earlier.size, 0)), *(table.lines(earlier) for table in inputs)])
    doses: dict[float, list[int]] = {}
    for dose, time in enumerate(dose_times.tolist()):
        doses.setdefault(time, []).append(dose)
    given = [doses.get(time, []) for time in stops[:-1].tolist()]
    legs = list(map(Leg, stops[1:].tolist(), stop_rows.tolist(), lines, given))
    return Sweep(rows, times, legs, direction, float(abs(stops[np.isfinite(stops)][-1] - t0)))
