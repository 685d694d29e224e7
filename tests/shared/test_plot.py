import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

import chloe_py
import nonlin_py
import odeparest_py
import odrpack95_py
from legacyfit import InputError
from legacyfit._result import set_titles

X = np.linspace(1, 5, 9)
Y = 1 + 2 * X + np.random.default_rng(0).normal(0, 0.3, 9)
START = {"a": 0, "b": 1}


def curve_in(axes):
    return next(line for line in axes.lines if line.get_label() == "fit").get_data()


def test_a_line_has_its_bars_its_textbook_band_and_its_residuals(tmp_path):
    result = nonlin_py.fit("a + b*x", X, Y, START, sy=0.3)
    above, below = result.plot(tmp_path / "fit.png").axes
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")

    line = np.polynomial.Polynomial.fit(X, Y, 1)
    bars = np.array(above.containers[0].lines[2][0].get_segments())
    np.testing.assert_allclose(bars[:, :, 1], np.column_stack([Y - 0.3, Y + 0.3]))
    np.testing.assert_allclose(below.containers[0].lines[0].get_ydata(), (Y - line(X)) / 0.3)
    x, y = above.collections[-1].get_paths()[0].vertices.T
    leverage = 1 / 9 + (x - X.mean()) ** 2 / (9 * X.var())
    reach = stats.t.ppf(0.975, 7) * np.sqrt(np.sum((Y - line(X)) ** 2) / 7 * leverage)
    np.testing.assert_allclose(abs(y - line(x)), reach, rtol=1e-6)


def test_a_circle_is_drawn_round(tmp_path):
    x, y = 1 + 3 * np.cos(X), 3 * np.sin(X) + 1e-3 * (Y - 1 - 2 * X)
    result = odrpack95_py.fit("(x - a)^2 + y^2 = b^2", x, y, {"a": 0.5, "b": 2})
    above, _ = result.plot(tmp_path / "fit.svg").axes
    x, y = above.collections[0].get_paths()[0].vertices.T
    np.testing.assert_allclose(np.hypot(x - 1, y), 3, rtol=1e-3)
    assert above.get_aspect() == 1


def test_each_measured_state_has_its_panels(tmp_path):
    model, start = {"s": "-k*s", "p": "k*s", "unseen": "s"}, {"k": 1}
    measured = {"s": np.exp(-X / 2).round(4), "p": 1 - np.exp(-X / 2).round(4)}
    result = chloe_py.fit(model, X, measured, start, initial={"s": 1, "p": 0, "unseen": 0})
    panels = result.plot(tmp_path / "fit.pdf").axes
    assert [axes.get_ylabel() for axes in panels] == ["s", "residual / σ", "p", "residual / σ"]
    t, p = curve_in(panels[2])
    np.testing.assert_allclose(p, 1 - np.exp(-t / 2), atol=1e-4)


def test_several_variables_are_drawn_against_the_fitted_value(tmp_path):
    result = nonlin_py.fit("a*u + b*v", {"u": X, "v": X**2}, Y, START)
    above, below = result.plot(tmp_path / "fit.png").axes
    assert below.get_xlabel() == "fitted y"
    np.testing.assert_array_equal(*curve_in(above))


def test_names_stay_text(tmp_path):
    name = r"$\nonsense{$"
    result = nonlin_py.fit(lambda x, p: p[0] + p[1] * x[name], {name: X}, Y, [0, 1])
    assert result.plot(tmp_path / "fit.png").axes[1].get_xlabel() == name


def test_only_a_figure_for_the_screen_is_kept_by_pyplot(tmp_path):
    pyplot.switch_backend("agg")
    result = nonlin_py.fit("a + b*x", X, Y, START)
    result.plot(tmp_path / "fit.png")
    figure = result.plot()
    assert pyplot.get_fignums() == [figure.number]
    pyplot.close(figure)


def test_an_unknown_format_is_refused_and_the_file_is_kept(tmp_path):
    (path := tmp_path / "data.csv").write_text("x,y")
    with pytest.raises(InputError, match="must end in"):
        nonlin_py.fit("a + b*x", X, Y, START).plot(path)
    assert path.read_text() == "x,y"


def noise(size, sd):
    return np.random.default_rng(size).normal(0, sd, size)


def drawn(result, **options):
    """Return the axes, without writing a file or involving pyplot."""
    axes = Figure().subplots(2)
    result.plot(ax=axes, **options)
    return axes


@pytest.mark.parametrize(
    ("x", "scale"),
    [
        (np.geomspace(1e-9, 1e-4, 11), "log"),
        (2.0 ** -np.arange(7), "log"),
        (np.r_[0, np.geomspace(1e-3, 100, 11)], "symlog"),
        (np.linspace(0, 1000, 2000), "linear"),
        (np.linspace(1e-6, 1, 20), "linear"),
        (np.array([0.25, 0.5, 1, 2, 4, 6, 8, 12, 24]), "linear"),
        (np.r_[-1, np.geomspace(1e-3, 100, 11)], "linear"),
    ],
)
def test_x_over_decades_gets_a_logarithmic_axis_that_shows_every_point(x, scale):
    result = nonlin_py.fit("a + b*x", x, 5 + x / x.max() + noise(x.size, 0.1), START)
    for axes in drawn(result):
        low, high = axes.get_xlim()
        assert axes.get_xscale() == scale and low < x.min() and x.max() < high
    assert drawn(result, xscale="linear")[0].get_xscale() == "linear"


def test_y_is_logarithmic_if_its_small_values_are_more_than_noise():
    x, model, start = np.linspace(0, 12, 25), "a*exp(-b*x)", {"a": 1, "b": 1}
    y = np.exp(-x) * (1 + noise(25, 0.1))
    precise = nonlin_py.fit(model, x, y, start, sy=0.1 * y)
    noisy = nonlin_py.fit(model, x, np.exp(-x) + abs(noise(25, 0.003)), start)
    assert [drawn(result)[0].get_yscale() for result in (precise, noisy)] == ["log", "linear"]
    assert drawn(noisy, yscale="log")[0].get_yscale() == "log"
    with pytest.raises(InputError, match="a scale must be"):
        drawn(noisy, yscale="logarithmic")


def test_residuals_are_weighted_by_the_errors_of_both_variables():
    result = odrpack95_py.fit("a + b*x", X, Y, START, sx=0.05 * X, sy=0.2)
    weighted = drawn(result)[1].lines[0].get_ydata()
    assert weighted == pytest.approx(result.residuals / np.hypot(0.2, result["b"] * 0.05 * X))
    assert weighted @ weighted == pytest.approx(result.sum_square)


@pytest.mark.parametrize("cycles", [199, 398, 1000])
def test_a_fast_oscillation_is_sampled_finely(cycles):
    x, w = np.r_[0, np.random.default_rng(0).uniform(0, 1, 30), 1], 2 * np.pi * cycles
    result = nonlin_py.fit(f"a + b*sin({w!r}*x)", x, np.sin(w * x) + noise(32, 0.01), START)
    fine = np.linspace(0, 1, 100_001)
    assert abs(np.interp(fine, *curve_in(drawn(result)[0])) - result.predict(fine)).max() < 0.05


def test_an_ode_is_drawn_from_t0():
    y = {"s": np.exp(-(X + 2) / 2) + noise(9, 0.005)}
    axes = drawn(chloe_py.fit({"s": "-k*s"}, X, y, {"k": 1}, initial={"s": 1}, t0=-2))[0]
    t, s = curve_in(axes)
    assert (t[0], s[0]) == (-2, 1) and axes.get_ylim()[1] > 1


def test_the_states_of_a_function_may_be_numbered():
    y = {0: np.exp(-X / 2).round(2), 1: np.exp(-X / 2).round(1)}
    result = chloe_py.fit(lambda t, s, p: -p[0] * s, X, y, [1], initial={0: 1, 1: 1})
    axes = Figure().add_subplot()
    result.plot(ax=axes)
    assert axes.get_ylabel() == "0, 1"
    assert [text.get_text() for text in axes.get_legend().get_texts()][:2] == ["0", "1"]


def test_the_band_has_the_level_and_a_failed_fit_has_none():
    result = nonlin_py.fit("a + b*x", X, Y, START)
    axes = drawn(result, level=0.5)[0]
    assert "50% confidence band" in axes.get_legend_handles_labels()[1]
    assert axes.collections[-1].get_paths()[0].vertices[:, 1].max() == pytest.approx(
        result.band(5, 0.5)[1]
    )
    result._outcome = result._findings._replace(converged=False)
    del result._fit
    axes = drawn(result)[0]
    assert not axes.collections and axes.get_legend().get_title().get_text() == "NOT CONVERGED"


@pytest.mark.parametrize("strict", [False, True])
def test_a_function_that_is_tied_to_its_grid_is_drawn_there(strict):
    t = np.arange(60) * 0.2
    pulse = np.exp(-(((t - 1.5) / 0.3) ** 2))

    def model(x, p):
        return np.convolve(p[0] * np.exp(-x / p[1]), pulse)[: 60 if strict else len(x)]

    result = nonlin_py.fit(model, t, model(t, [30, 2]) + noise(60, 0.5), [20, 1.5])
    axes = drawn(result)[0]
    np.testing.assert_allclose(curve_in(axes), [t, model(t, result.params)], atol=1e-9)
    assert axes.collections
    with pytest.raises(InputError, match="only on the x of its data"):
        result.invert(20)


def test_a_column_that_is_given_as_y_names_its_axis():
    result = nonlin_py.fit("a + b*x", {"x": X, "mass (g)": Y}, "mass (g)", START)
    assert drawn(result)[0].get_ylabel() == "mass (g)"


def test_own_axes_keep_their_scale_and_get_the_headings():
    result = nonlin_py.fit("a + b*x", X, Y, START)
    set_titles(result, {"x": "Time (s)", "y": "Rate ($/s)"})
    axes = Figure().add_subplot(xscale="log")
    assert result.plot(ax=axes).axes == [axes]
    assert (axes.get_xscale(), axes.get_xlabel(), axes.get_ylabel()) == (
        "log",
        "Time (s)",
        "Rate ($/s)",
    )
    with pytest.raises(InputError, match="ax must hold 1 or 2 axes, not 3"):
        result.plot(ax=Figure().subplots(3))


NOTEBOOK = """
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
shell = InteractiveShell.instance()
shell.enable_gui = lambda gui: None
with capture_output():
    shell.run_cell("%matplotlib inline\\nimport nonlin_py")
    shell.run_cell("r = nonlin_py.fit('a*x', [1, 2, 3], [2, 4, 7], {'a': 1})")
for cell in "r.plot()", "figure = r.plot()", "r.plot(); r.plot()":
    with capture_output() as shown:
        shell.run_cell(cell)
    print(sum("image/png" in output.data for output in shown.outputs))
"""


def test_a_notebook_shows_each_plot_once():
    pytest.importorskip("IPython")
    run = subprocess.run([sys.executable, "-c", NOTEBOOK], capture_output=True, text=True)
    assert run.stdout.split() == ["1", "1", "2"], run.stderr


def test_a_panel_with_few_of_many_groups_has_its_own_legend(tmp_path):
    t, labels = np.tile([1.0, 2, 9], 12), np.repeat(np.arange(12), 3)
    s = np.exp(-t / 2 + noise(36, 0.05))
    y = {"s": s, "p": np.where(labels < 2, 1 - s, np.nan)}
    options = {"initial": {"s": 1, "p": 0}, "group": labels, "noise": {"s": "lognormal"}}
    result = chloe_py.fit({"s": "-k*s", "p": "k*s"}, t, y, {"k": 1}, **options)
    crowded, _, few, *_ = result.plot(tmp_path / "fit.png").axes
    assert (crowded.get_legend(), crowded.get_yscale()) == (None, "log")
    assert [text.get_text() for text in few.get_legend().get_texts()] == ["0", "1"]


def test_counts_with_a_long_tail_are_drawn_logarithmically_below_their_curve():
    t = np.linspace(0, 50, 200)
    for height, scale in (1000, "symlog"), (30, "linear"):
        counts = np.random.default_rng(0).poisson(height * np.exp(-t / 3) + 0.3)
        above, _ = drawn(nonlin_py.fit("exponential", t, counts, noise="poisson"))
        assert above.get_yscale() == scale
        assert max(above.lines, key=lambda line: line.get_zorder()).get_label() == "fit"


def test_a_sliver_of_the_band_does_not_flatten_the_data():
    t = np.arange(8.0)
    model = {"s": "-k*s", "flash": "-100*flash"}
    options = {"initial": {"s": 1, "flash": 1}, "observe": {"y": "s + c*t*flash"}}
    y = {"y": np.exp(-t / 3) + noise(8, 0.01)}
    result = odeparest_py.fit(model, t, y, {"k": 1, "c": 10}, priors={"c": (10, 1e4)}, **options)
    above, _ = drawn(result)
    assert above.collections[-1].get_paths()[0].vertices[:, 1].max() > 3
    assert above.get_ylim() == pytest.approx((0, 1), abs=0.2)


def test_an_axis_with_a_stretch_for_zero_has_no_kink():
    above, _ = drawn(nonlin_py.fit("a + b*x", np.arange(9), Y, START), xscale="log")
    places = above.xaxis.get_transform().transform(np.array([0.999, 1, 1.001]))
    assert places[2] - places[1] == pytest.approx(places[1] - places[0], rel=0.01)
