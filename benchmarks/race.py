"""Time contestants in turns, check that they agree, and print one row of ratios."""

import statistics
import time
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

Contestant = Callable[[], ArrayLike]

_TURN_SECONDS = 0.05


def median_times(tasks: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Return each task's median seconds per call. Taking turns shares out the machine's noise."""
    repeats = {name: max(1, round(_TURN_SECONDS / _time(task, 1))) for name, task in tasks.items()}
    turns = [{name: _time(tasks[name], repeats[name]) for name in tasks} for _ in range(rounds)]
    return {name: statistics.median(turn[name] for turn in turns) for name in tasks}


def _time(task: Callable[[], object], repeats: int) -> float:
    started = time.perf_counter()
    for _ in range(repeats):
        task()
    return (time.perf_counter() - started) / repeats


def race(
    ours: Mapping[str, tuple[Contestant, float]],
    peers: Mapping[str, Contestant],
    *,
    rtol: float,
    floor: Callable[[], object] | None = None,
    rounds: int = 11,
) -> None:
    """Print each of `ours`, given with its target, as a ratio over the fastest peer."""
    contestants = {title: contestant for title, (contestant, _) in ours.items()} | dict(peers)
    answers = {name: contestant() for name, contestant in contestants.items()}
    for name, answer in answers.items():
        np.testing.assert_allclose(answer, answers[next(iter(peers))], rtol=rtol, err_msg=name)
    times = median_times(contestants | ({"floor": floor} if floor else {}), rounds)
    fastest = min(times[name] for name in peers)
    for title, (_, target) in ours.items():
        details = [f"ours {duration(times[title])}"]
        details += [f"{name} {duration(times[name])}" for name in peers]
        if floor:
            details.append(f"{times[title] / times['floor']:.1f} x floor")
        show(title, fastest / times[title], ", ".join(details), least=target)


def show(
    title: str, value: float, details: str, *, least: float = 0, most: float = 0, unit: str = "x"
) -> None:
    """Print a figure beside its target."""
    target, met = (f"<= {most:g}", value <= most) if most else (f">= {least:g}", value >= least)
    status = "met" if met else "MISSED"
    print(f"{title:<46}{value:>7.2f} {unit} {target:>7} {status:<7}{details}", flush=True)


def duration(seconds: float) -> str:
    """Return a time to three figures, in a unit that suits it."""
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} us"
