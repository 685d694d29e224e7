import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import chloe_py
import nonlin_py
import odrpack95_py
from legacyfit import InputError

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
    np.testing.assert_allclose(below.containers[0].lines[0].get_ydata(), Y - line(X), atol=1e-8)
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
    assert [axes.get_ylabel() for axes in panels] == ["s", "residual", "p", "residual"]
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
