"""The data of each run with its fitted curve, and Stilson's Figure 2.1."""

import io

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import chloe_py._paper as bradley
import nonlin_py._paper as stilson
import odrpack95_py._paper as zwolak
from nonlin_py._paper import examples, worked_example
from odeparest_py import odeparest
from odeparest_py._paper.problems import PROBLEMS as HEMKER
from tests.harness import trust_region

_POINTS = 200  # of a curve
_DATA = {"color": "black", "marker": "o", "markersize": 3.5, "linestyle": "", "zorder": 3}
_STYLES = ("-", "--", ":", "-.")  # so that curves that coincide can all be seen
_METHODS = {"gauss": "Gauss-Newton", "marquardt": "Marquardt", "spiral": "Spiral"}
_REFUSED = 10_000  # from this INFO on, ODRPACK95 has made no fit
# Text stays text, and the same runs give the same file.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "", "font.family": "sans-serif", "font.size": 9}


def draw(key: str) -> bytes | None:
    """Return the picture of a run as SVG, or None if the run fits nothing."""
    paper, _, name = key.partition("/")
    with rc_context(_SVG):
        figure = Figure(figsize=(6.4, 3.4))
        axes = figure.subplots(
            gridspec_kw={"left": 0.11, "right": 0.98, "bottom": 0.14, "top": 0.97}
        )
        _PAINTERS[paper](axes, name)
        if not axes.has_data():
            return None
        axes.legend(frameon=False)
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return svg.getvalue()


def _data_and_curves(axes: Axes, x, y, curves) -> None:
    """`curves` maps a label to a function of x. A failed fit may lie outside the data's frame."""
    axes.plot(x, y, label="data", **_DATA)
    axes.set_ylim(axes.get_ylim())
    grid = np.linspace(min(x), max(x), _POINTS)
    for (label, curve), style in zip(curves.items(), _STYLES, strict=False):
        axes.plot(grid, curve(grid), style, label=label)


def _growth(axes: Axes, name: str) -> None:
    x, y = zwolak.CASE_X, zwolak.CASE_Y
    if name == "appendix-b":
        x, y = zwolak.APPENDIX_X, zwolak.APPENDIX_Y
        results = {"fit": zwolak.appendix_b()}
    elif name == "table-1":
        results = {f"test {n}": zwolak.solve(case, 0) for n, case in zwolak.BENCHMARKS.items()}
    else:
        results = {"fit": zwolak.solve(zwolak.CASES[int(name.removeprefix("case-"))], 0)}
    _orthogonal(axes, zwolak.growth, x, y, results)


def _peak(axes: Axes, name: str) -> None:
    result = trust_region.solve(name)
    results = {f"after iteration {result.niter}": result}
    _orthogonal(axes, trust_region.lorentzian, trust_region.X, trust_region.Y, results)


def _orthogonal(axes: Axes, model, x, y, results) -> None:
    if any(result.info >= _REFUSED for result in results.values()):
        return
    curves = {label: lambda x, b=result.beta: model(b, x) for label, result in results.items()}
    _data_and_curves(axes, x, y, curves)
    axes.set(xlabel="x", ylabel="y")


def _nonlin(axes: Axes, name: str) -> None:
    if name.startswith("worked"):
        _surface(axes)
        return
    if name == "bard_printout":
        data = examples.bard()
        results = {"marquardt": stilson.sample_run()}
    else:
        data = stilson.COMPARISONS[name].example()
        results = stilson.COMPARISONS[name].results()
    fits = {
        _METHODS[method]: lambda x, b=result.b: np.array(data.func(b, x))
        for method, result in results.items()
    }
    if name.startswith("bard"):
        _by_temperature(axes, data, fits)
    elif name.startswith("nitrobenzene"):
        _fitted_against_measured(axes, data, fits)
    else:
        curves = {label: lambda x, fit=fit: fit(x[:, None]) for label, fit in fits.items()}
        _data_and_curves(axes, data.x[:, 0], data.y, curves)
        axes.set(xlabel="x", ylabel="y")
    if name == "cow_growth":
        axes.set(xlabel="month", ylabel="weight (lb)")


def _by_temperature(axes: Axes, data, fits) -> None:
    times, temperatures = data.x.T
    axes.plot(times, data.y, label="data", **_DATA)
    for kelvin in np.unique(temperatures):
        grid = np.linspace(0, times[temperatures == kelvin].max(), _POINTS)
        x = np.column_stack([grid, np.full(_POINTS, kelvin)])
        for index, (label, fit) in enumerate(fits.items()):
            (line,) = axes.plot(grid, fit(x), _STYLES[index], color=f"C{index}")
            if kelvin == temperatures[0]:
                line.set_label(label)
        end = line.get_xydata()[-1]
        axes.annotate(f"{kelvin:g} K", end, xytext=(-8, -14), textcoords="offset points")
    axes.set(xlabel="time (h)", ylabel="fraction remaining", ylim=(-0.1, 1.05))


def _fitted_against_measured(axes: Axes, data, fits) -> None:
    """There are four variables, and so no curve."""
    ends = (data.y.min() / 2, data.y.max() * 2)
    axes.loglog(ends, ends, color="black", linewidth=0.8, label="fitted = measured")
    for (label, fit), marker in zip(fits.items(), "ox+", strict=True):
        fitted = fit(data.x)
        if not np.any((ends[0] < fitted) & (fitted < ends[1])):
            label += " (off the scale)"
        axes.plot(data.y, fitted, marker, fillstyle="none", label=label)
    axes.set(xlabel="measured rate", ylabel="fitted rate", xlim=ends, ylim=ends)


def _surface(axes: Axes) -> None:
    """Figure 2.1: the grid of sums, with contours and the two steps of section 2.1.2."""
    axes.figure.set_size_inches(7.4, 5)
    height = np.vectorize(lambda level, rate: worked_example.sum_of_squares([level, rate]))
    rates, levels = np.meshgrid(np.linspace(0.05, 1.05, 81), np.linspace(3.9, 5.9, 41))
    contours = [0.3, 1, 3, 10, 30, 100]
    axes.contour(rates, levels, height(levels, rates), contours, colors="0.75", linewidths=0.8)
    for level in worked_example.LEVELS:
        for rate in worked_example.RATES:
            axes.text(rate, level, f"{height(level, rate):.4g}", ha="center", va="bottom", size=8)
    taylor, _, descent = worked_example.steps()
    for label, end in (("Taylor series", taylor), ("steepest descent", descent)):
        levels, rates = np.transpose([worked_example.START, end])
        axes.plot(rates, levels, "-o", markevery=[1], markersize=4, label=label)
    axes.plot(*worked_example.START[::-1], label="start", **_DATA)
    axes.set(xlabel="θ₂", ylabel="θ₁", xticks=worked_example.RATES, yticks=worked_example.LEVELS)
    axes.set_ylim(3.9, 6.35)  # with room for the legend


def _solution(slopes, start, initial, times):
    """Integrate with SciPy, from `start` to the times on either side of it."""
    states = np.empty((len(initial), len(times)))
    for side, end in ((times < start, times[0]), (times >= start, times[-1])):
        if side.any():
            path = solve_ivp(slopes, (start, end), initial, "LSODA", dense_output=True, rtol=1e-8)
            states[:, side] = path.sol(times[side])
    return states


def _state(axes: Axes, name: str, number: int, measured, curve) -> None:
    color = f"C{number}"
    axes.plot(*measured, label=f"{name}, data", **_DATA | {"color": color})
    axes.plot(*curve, color=color, linewidth=1, label=f"{name}, fitted")


def _odeparest(axes: Axes, name: str) -> None:
    problem = HEMKER[name]
    par = odeparest(**problem).par
    tobs, cobs, obs = (np.array(problem[key]) for key in ("tobs", "cobs", "obs"))
    start = problem.get("t0", 0)
    times = np.linspace(start, tobs[-1], _POINTS)
    if tobs[-1] > 100 * tobs[0]:  # a quick phase, then a slow one
        times = np.geomspace(tobs[0] / 2, tobs[-1], _POINTS)
        axes.set_xscale("log")
    initial = problem["ystart"](par)[0]
    states = _solution(lambda t, y: problem["f"](t, y, par), start, initial, times)
    for component in np.unique(cobs):
        measured = tobs[cobs == component], obs[cobs == component]
        index = component - 1
        _state(axes, f"y[{component}]", index, measured, (times, states[index]))
    axes.set(xlabel="t", ylabel="y")


def _chloe(axes: Axes, name: str) -> None:
    run = bradley.PROBLEMS[name]
    initial, parameters = np.split(run.iterate()[-1].c, [2])

    def slopes(x, y):
        without_increments = np.concatenate([y, 0 * y, parameters, 0 * parameters])
        return run.de(x, without_increments)[:2]

    grid = np.linspace(run.x[0], run.x[-1], _POINTS)
    states = _solution(slopes, run.xa, initial, grid)
    for index, measured in enumerate(run.a):
        _state(axes, f"Y({index + 1})", index, (run.x, measured), (grid, states[index]))
    axes.set(xlabel="X", ylabel="Y")


_PAINTERS = {
    "odrpack95": _growth,
    "odrpack95-trust-region": _peak,
    "nonlin": _nonlin,
    "odeparest": _odeparest,
    "chloe": _chloe,
}
