"""Systems that first come to rest, or are measured at rest, against closed forms."""

import pickle

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

import legacyfit
import odeparest_py
from legacyfit import InputError
from legacyfit._ode.equilibration import Equilibration
from tests.shared.ode_problems import NOISE, assert_agrees, both_fits, closed_form_fit

T = np.array([0, 0.5, 1, 2, 4, 8, np.inf])
ERRORS = 10 * NOISE[: T.size]
RECEPTOR = {
    "model": {"r": "make - lose*r - bind*ligand*r"},
    "t": T,
    "start": {"make": 1, "lose": 1, "bind": 1},
    "constants": {"ligand": 2},
    "equilibrate": {"initial": {"r": 0}, "constants": {"ligand": 0}},
}


def receptor(make, lose, bind, t=T, ligand=2, before=0):
    early, late = make / (lose + before * bind), make / (lose + ligand * bind)
    return late + (early - late) * np.exp(-(lose + ligand * bind) * t)


RECEPTOR["y"] = {"r": receptor(3, 0.3, 0.2) + ERRORS}
STIMULI = {
    "constant": {},
    "switch": {
        "constants": {"ligand": "2*(t >= 0)"},
        "equilibrate": {"initial": {"r": 0}},
    },
    "root of the time": {
        "constants": {"ligand": "2*(t >= 0) + 1e-12*sqrt(t)*exp(-t)"},
        "equilibrate": {"initial": {"r": 0}},
        "t": T.clip(0, 1e3),
    },
    "input": {
        "constants": None,
        "inputs": {"ligand": ([0, 0], [0, 2])},
        "equilibrate": {"initial": {"r": 0}},
    },
    "function": {
        "model": lambda t, y, p: p[0] - (p[1] + 2 * p[2] * (t >= 0)) * y,
        "constants": None,
        "equilibrate": {"initial": {"r": 0}},
    },
}


@both_fits
@pytest.mark.parametrize("stimulus", STIMULI)
def test_a_stimulus_takes_a_system_from_one_rest_to_another(fit, stimulus):
    given = RECEPTOR | STIMULI[stimulus]
    result = fit(**given)
    assert_agrees(result, closed_form_fit(receptor, RECEPTOR["y"]["r"], [3, 0.3, 0.2]))
    assert result.predict(given["t"])["r"] == pytest.approx(receptor(*result.params), rel=1e-6)


@both_fits
def test_a_conserved_total_keeps_its_derivatives_and_initial_resets_a_state(fit):
    def curve(on, off, total):
        rates = np.array([[-on, off], [on, -off]])
        start = [1, total * on / (on + off)]
        return np.array([expm(rates * min(time, 1e3)) @ start for time in T]).T

    y = curve(0.8, 0.3, 5) + np.array([ERRORS, ERRORS[::-1]])
    result = fit(
        {"A": "off*B - on*A", "B": "on*A - off*B"}, T, {"A": y[0], "B": y[1]},
        {"on": 1, "off": 1, "total": 3}, sy=1, initial={"A": 1},
        equilibrate={"initial": {"A": "total", "B": 0}},
    )  # fmt: skip
    assert_agrees(result, closed_form_fit(curve, y, [0.8, 0.3, 5]))


@both_fits
def test_a_steady_state_that_depends_on_the_way_to_it(fit):
    """The final size of an epidemic; every point with no infected is at rest."""
    seeds = np.array([1e-9, 1e-3, 0.05, 0.2])

    def curve(b):
        return [
            brentq(lambda s, i=i: s - np.exp(b * (s - 1 - i)), 0, 1 / b, xtol=1e-15) for i in seeds
        ]

    y = curve(1.8) + NOISE[:4]
    result = fit(
        {"S": "-b*S*I", "I": "b*S*I - I"}, [np.inf] * 4, {"S": y}, {"b": 2.5}, initial={"S": 1},
        group=range(4), conditions={g: {"initial": {"I": seed}} for g, seed in enumerate(seeds)},
    )  # fmt: skip
    assert_agrees(result, closed_form_fit(lambda b: np.array(curve(b)), y, [1.8]))


@pytest.mark.parametrize("slow", [1e-3, 1e-6, 1e-9])
def test_a_slow_mode_behind_a_fast_one_is_waited_for(slow):
    model = {"x": "1 - x", "y": f"{slow}*(a*x - y)"}
    result = odeparest_py.fit(
        model, [np.inf] * 2, {"y": [6.9, 7.1]}, {"a": 1}, initial={"x": 0, "y": 1}
    )
    assert result.converged
    assert (result["a"], result.stderr[0]) == pytest.approx((7, 0.1), rel=1e-5)


@both_fits
@pytest.mark.parametrize("seed", [1e-30, 0.5001])
def test_a_point_of_rest_that_repels_is_passed(fit, seed):
    threshold = 0.5 * (seed > 0.5)
    model = {"y": f"(y - {threshold})*(a - y)"}
    result = fit(model, [np.inf] * 2, {"y": [3, 3.1]}, {"a": 2}, initial={"y": seed})
    assert result["a"] == pytest.approx(3.05)


@both_fits
def test_a_state_that_has_died_out_at_rest_seeds_nothing(fit):
    result = fit(
        {"S": "0.1*(1 - S) - b*S*I", "I": "b*S*I - I"}, [100], {"S": [1]}, {"R": 3}, fixed=["R"],
        constants={"b": "R"}, equilibrate={"initial": {"S": 1, "I": 0.01}, "constants": {"b": 0.5}},
    )  # fmt: skip
    assert result.predict(100)["I"] == 0


@both_fits
def test_the_rest_comes_after_the_last_dose_and_switch(fit):
    result = fit(
        {"y": "k*(500 < t < 502)"}, [1, np.inf], {"y": [0, 9]}, {"k": 1}, initial={"y": 0},
        doses=[(40, "y", 3)],
    )  # fmt: skip
    assert result["k"] == pytest.approx(3, rel=1e-6)


@both_fits
def test_the_rest_comes_after_a_smooth_change_that_lies_far_ahead(fit):
    model = {"y": "a*(1 + tanh(t - 500)) - y"}
    result = fit(model, [1, np.inf], {"y": [0, 6]}, {"a": 1}, initial={"y": 0})
    assert result["a"] == pytest.approx(3, rel=1e-6)


@both_fits
def test_each_distinct_setting_settles_once(fit, monkeypatch):
    before, after = np.repeat([0, 0, 0, 1], T.size), np.repeat([1, 2, 4, 4], T.size)
    t = np.tile(T, 4)

    def curve(*params):
        return receptor(*params, t, after, before)

    conditions = {g: {"constants": {"ligand": after[g * T.size]}} for g in range(4)}
    conditions[3]["equilibrate"] = {"constants": {"ligand": 1}}
    y = curve(3, 0.3, 0.2) + np.tile(ERRORS, 4)
    given = RECEPTOR | {"t": t, "y": {"r": y}, "group": np.repeat(range(4), T.size)}
    assert_agrees(fit(**given, conditions=conditions), closed_form_fit(curve, y, [3, 0.3, 0.2]))

    settled, settle = [], Equilibration._settle

    def counted(self, params, effort, sensitive):
        settled.append(effort.tolerance)
        return settle(self, params, effort, sensitive)

    monkeypatch.setattr(Equilibration, "_settle", counted)
    fit(**given, conditions=conditions, fixed=list(given["start"]))
    assert len(settled) == 2 * len(set(settled))


@both_fits
def test_subjects_rest_at_their_own_levels(fit):
    def curve(first, second, lose, bind):
        return np.concatenate([receptor(make, lose, bind) for make in (first, second)])

    y = curve(3, 5, 0.3, 0.2) + np.tile(ERRORS, 2)
    given = RECEPTOR | {"t": np.tile(T, 2), "y": {"r": y}, "group": np.repeat(["a", "b"], T.size)}
    assert_agrees(fit(**given, local=["make"]), closed_form_fit(curve, y, [3, 5, 0.3, 0.2]))


@both_fits
@pytest.mark.parametrize(
    ("model", "restless"),
    [
        ({"x": "k - x", "area": "x"}, "area"),
        ({"x": "k - x", "area": "area"}, "area"),
        ({"x": "k*area", "area": "-x"}, "(x|area)"),
        ({"x": "k*sin(t) - x", "area": "0"}, "x"),
    ],
    ids=["drift", "growth", "oscillation", "forcing"],
)
def test_a_system_that_does_not_come_to_rest_is_refused_by_name(fit, model, restless):
    with pytest.raises(InputError, match=f"does not come to rest: '{restless}' goes on changing"):
        fit(model, [1, np.inf], {"x": [1, 1]}, {"k": 1}, initial={"x": 0, "area": 1})


@both_fits
def test_it_is_stored_and_drawn(fit, tmp_path):
    result = fit(**RECEPTOR)
    result.save(tmp_path / "fit.json")
    result.plot(tmp_path / "fit.png")
    for copy in (pickle.loads(pickle.dumps(result)), legacyfit.load(tmp_path / "fit.json")):
        assert copy.predict(T)["r"] == pytest.approx(receptor(*result.params), rel=1e-6)
        assert np.array_equal(copy.residuals, result.residuals)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"equilibrate": True}, "equilibrate must map"),
        ({"equilibrate": {"constant": {}}}, "did you mean 'constants'"),
        ({"equilibrate": {"initial": {"s": 0}}}, "'s', which is not a state"),
        ({"equilibrate": {}}, r"equilibrate\['initial'\] has no value for the state 'r'"),
        (
            {"equilibrate": {"initial": {"r": 0}, "constants": {"bind": 0}}},
            "'bind', which is a parameter",
        ),
        ({"equilibrate": {}, "initial": {"r": 0}}, "initial resets every state"),
        (
            {"equilibrate": {"initial": {"r": 0}, "constants": {"ligend": 0}}},
            "'ligend'.*did you mean 'ligand'",
        ),
        ({"model": {"r": "make - ligand*r*(lose + bind)"}}, "'r' goes on changing.*equilibrate"),
    ],
)
def test_bad_input_is_named(change, cause):
    with pytest.raises(InputError, match=cause):
        odeparest_py.fit(**RECEPTOR | change)
