"""The result of a fit to groups, alone and with the other options."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import legacyfit
import nonlin_py
import odeparest_py
import odrpack95_py
from legacyfit import InputError
from legacyfit._result import curve_columns

X = np.tile(np.linspace(0, 4, 12), 2)
LABELS = ["hot"] * 12 + ["cold"] * 12
Y = np.repeat([3, 1.5], 12) * np.exp(-0.6 * X) + np.random.default_rng(0).normal(0, 0.03, 24)
DECAY, START = "a*exp(-k*x)", {"a": 2, "k": 1}


@pytest.fixture(scope="module")
def grouped():
    return nonlin_py.fit(DECAY, X, Y, START, group=LABELS, local=["a"])


def curves_in(axes):
    return [line for line in axes.lines if line.get_linestyle() == "-"]


def test_groups_give_what_one_formula_with_an_indicator_gives(grouped):
    columns = {"x": X, "hot": np.repeat([1.0, 0.0], 12)}
    whole = nonlin_py.fit("(h*hot + c*(1 - hot))*exp(-k*x)", columns, Y, {"h": 2, "c": 2, "k": 1})
    for kind in "confidence", "prediction":
        ours = grouped.band(1.5, kind=kind, group="cold")
        assert ours == pytest.approx(whole.band({"x": 1.5, "hot": 0}, kind=kind))
    for text in "a[hot]/a[cold]", "a['hot'] / `a[cold]`":
        assert grouped.derive(text) == pytest.approx(whole.derive("h/c"))
    assert grouped.derive("a/a[cold]", group="hot") == pytest.approx(whole.derive("h/c"))
    assert grouped.invert(1, group="cold")[0] == pytest.approx(whole.derive("log(c)/k")[0])
    assert grouped.r_squared == pytest.approx(whole.r_squared)
    assert grouped.interval(method="profile") == pytest.approx(
        whole.interval(method="profile"), 1e-4
    )


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda r: r.predict(1), r"give group \(hot, cold\)"),
        (lambda r: r.band(1, group="Cold"), "no group 'Cold'.*did you mean 'cold'"),
        (lambda r: r.derive("a", group="hott"), "did you mean 'hot'"),
        (lambda r: r.derive("a/k"), r"give group, or write a\[hot\]"),
        (lambda r: r.derive("a[warm]"), r"'a\[warm\]' is not a parameter"),
        (lambda r: r["a"], r"a\[hot\]"),
    ],
)
def test_a_wrong_label_gets_a_hint(grouped, use, message):
    with pytest.raises(InputError, match=message):
        use(grouped)


def test_groups_are_told_apart(grouped):
    axes = Figure().add_subplot()
    grouped.plot(ax=axes)
    hot, cold = curves_in(axes)
    assert hot.get_color() != cold.get_color()
    assert [hot.get_ydata()[0], cold.get_ydata()[0]] == pytest.approx(grouped.params[:2])
    assert [text.get_text() for text in axes.get_legend().get_texts()][:2] == ["hot", "cold"]
    assert set(dict(curve_columns(grouped, 0.95))["group"]) == {"hot", "cold"}


def test_many_groups_go_on_a_colour_bar(tmp_path):
    labels = np.repeat(np.arange(100, 130), 24)
    result = nonlin_py.fit(DECAY, np.tile(X, 30), np.tile(Y, 30), START, group=labels, local="a")
    above, _, bar = result.plot(tmp_path / "fit.png").axes
    assert len({line.get_color() for line in curves_in(above)}) == 30
    assert [bar.get_yticklabels()[k].get_text() for k in (0, -1)] == ["100", "129"]


def test_each_subject_has_its_own_doses(tmp_path):
    t, labels = np.tile([1.0, 3, 7, 9], 2), [1] * 4 + [2] * 4
    y = (
        np.exp(-0.3 * t)
        + np.repeat([2, 5], 4) * np.exp(-0.3 * (t - 5)) * (t > 5)
        + 0.01 * np.cos(t)
    )
    conditions = {1: {"doses": [(5, "s", 2)]}, 2: {"doses": [(5, "s", 5)]}}
    result = odeparest_py.fit(
        {"s": "-k*s"}, t, {"s": y}, {"k": 1}, initial={"s": 1}, group=labels, conditions=conditions
    )
    result.save(tmp_path / "fit.json")
    result, axes = legacyfit.load(tmp_path / "fit.json"), Figure().add_subplot()
    result.plot(ax=axes)
    for line, dose in zip(curves_in(axes), (2, 5), strict=True):
        jump = np.diff(line.get_ydata()).argmax()
        assert np.diff(line.get_xydata()[jump : jump + 2].T).ravel() == pytest.approx([0, dose])
    with pytest.raises(InputError, match="give group"):
        result.predict(1)


def test_the_options_combine(tmp_path):
    """Robust, grouped and bounded, with errors in x."""
    y = Y + np.where(np.arange(24) == 5, 2, 0)
    options = {"sx": 0.02, "sy": 0.03, "loss": "cauchy", "loss_scale": 2, "group": LABELS}
    options |= {"local": ["a"], "bounds": {"k": (0, 0.61)}}
    start = {"a": 2, "k": 0.3}
    alone = odrpack95_py.fit(DECAY, X, y, start, **options)
    assert alone.converged and alone.params == pytest.approx([3, 1.5, 0.6], rel=0.05)
    intervals = alone.interval(method="profile")
    assert intervals == pytest.approx(alone.interval(), rel=0.02) and intervals[2, 1] == 0.61

    alone.save(tmp_path / "fit.json")
    [many] = legacyfit.fit_many(odrpack95_py.fit, DECAY, [(X, y)], start, **options)
    for copy in many, pickle.loads(pickle.dumps(alone)), legacyfit.load(tmp_path / "fit.json"):
        assert (str(copy), copy.to_dict()) == (str(alone), alone.to_dict())
        assert copy.interval(method="profile") == pytest.approx(intervals)
        assert len(curves_in(copy.plot(tmp_path / "fit.png").axes[0])) == 2
