"""Tables that sum up several runs. They are no part of NONLIN's printout."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from nonlin_py._original.result import NonlinResult

_NEAR = 1.05  # the paper's slow runs end within 3% of the least sum, its failures at twice or more
_ZERO = 5e-16  # prints as zero in fifteen decimals
_GROWTH_NAMES = ("A1", "B1", "C1", "F", "A2", "B2", "C2", "GAMMA")


def comparison(results: Mapping[str, NonlinResult], start: Sequence[float], least_ss: float) -> str:
    """The methods side by side, as in section 3."""
    runs = list(results.values())
    near = [_came_near(run, start, least_ss) for run in runs]
    lines = [
        _row("SUMMARY", (method.upper() for method in results)),
        _row("NO. OF ITERATIONS", (str(run.iterations) for run in runs)),
        _row("SS RESIDUAL", (f"{run.ss:.16g}" for run in runs)),
    ]
    for number, values in enumerate(zip(*(run.b for run in runs), strict=True), 1):
        lines.append(_row(f"THETA {number}", (f"{value:.5f}" for value in values)))
    lines.append(_row("STATUS", (run.status for run in runs)))
    lines.append(_row("NEAR THE MINIMUM", ("YES" if is_near else "NO" for is_near in near)))
    return "".join(lines)


def _came_near(run: NonlinResult, start: Sequence[float], least_ss: float) -> bool:
    """A run that never left its start has failed, however good that start was."""
    has_moved = not np.array_equal(run.b, start)
    return has_moved and run.ss <= _NEAR * least_ss + _ZERO


def spread(rotations: Mapping[str, Sequence[NonlinResult]]) -> str:
    """The range of the estimates of section 4.1, over the runs that reach zero residual."""
    lines = ["ROTATING THE DATA CARDS CHANGES ONLY THE ROUNDING, WHICH DECIDES F, A2 AND C2.\n"]
    for method, runs in rotations.items():
        exact = [run for run in runs if run.ss <= _ZERO]
        lines.append(f"\n{method.upper()} REACHES ZERO RESIDUAL IN {len(exact)} OF {len(runs)}\n")
        if exact:
            lines += _ranges(exact)
    return "".join(lines)


def _ranges(runs: Sequence[NonlinResult]) -> list[str]:
    values = dict(zip(_GROWTH_NAMES, np.array([run.b for run in runs]).T, strict=False))
    values |= {"F+A2": values["F"] + values["A2"], "A2*C2": values["A2"] * values["C2"]}
    counts = [run.iterations for run in runs]
    return [
        _row("", ("LEAST", "GREATEST")),
        _row("ITERATIONS", (str(min(counts)), str(max(counts)))),
        _row("SS RESIDUAL", (f"{extreme(run.ss for run in runs):.15f}" for extreme in (min, max))),
        *(_row(name, (f"{v.min():.5f}", f"{v.max():.5f}")) for name, v in values.items()),
    ]


def _row(label: str, cells: Iterable[str]) -> str:
    return f"{label:<20}{''.join(f'{cell:>24}' for cell in cells)}\n"
