"""Where an integrator goes wrong without an error estimate saying so, against closed forms."""

import numpy as np
import pytest
from scipy.special import erf, wrightomega

import odeparest_py
from legacyfit import InputError
from tests.shared.ode_problems import DECAY, NOISE, T, assert_agrees, both_fits, closed_form_fit

pytestmark = both_fits


@pytest.mark.parametrize("depth", [20, 60, 200])
@pytest.mark.parametrize("kind", ["formula", "function"])
def test_a_state_that_falls_very_low_grows_back_in_time(fit, depth, kind):
    """It falls by `depth` factors of e until t = 10, and is back at 20."""
    model = {"y": "k*(t - 10)*y"}
    if kind == "function":

        def model(t, y, p):
            return p[0] * (t - 10) * y

    k = depth / 50
    result = fit(model, [0.1, 0.2], {"y": [0.5, 0.3]}, {"k": k}, initial={"y": 1}, fixed=["k"])
    later = np.array([19.9, 20.0])
    assert result.predict(later)["y"] == pytest.approx(np.exp(k * later * (later / 2 - 10)), 1e-4)


def test_two_states_that_grow_only_together_come_back_too(fit):
    model = {"E": "b*I - E", "I": "E - I"}
    constants = {"b": "0 if t < 60 else r^2"}
    result = fit(
        model, [1, 2], {"I": [1, 1]}, {"r": 3}, initial={"E": 1, "I": 0}, constants=constants,
        fixed=["r"],
    )  # fmt: skip
    expected = np.exp(-90) * (60 * np.cosh(90) + np.sinh(90) / 3)
    assert result.predict(90)["I"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("power", [-10, -25])
def test_a_weak_source_seeds_a_state_that_starts_at_zero(fit, power):
    t = T * -0.37 * power

    def curve(r, s):
        growth = np.exp((10**s + r) * t)
        return 10**s * (growth - 1) / (r + 10**s * growth)

    y = curve(1, power) + NOISE
    start = {"r": 1.05, "s": power}
    result = fit({"x": "(10^s + r*x)*(1 - x)"}, t, {"x": y}, start, initial={"x": 0})
    assert_agrees(result, closed_form_fit(curve, y, [1, power]), errors=1e-3)


@pytest.mark.parametrize("shape", [0.2, 0.5, 0.8])
@pytest.mark.parametrize("kind", ["formula", "function"])
def test_a_rate_may_be_infinite_at_the_start(fit, shape, kind):
    def curve(a, b):
        return np.exp(-((T / a) ** b))

    def function(t, y, p):
        return -p[1] / p[0] * (t / p[0]) ** (p[1] - 1) * y

    model = {"formula": {"A": "-b/a*(t/a)^(b - 1)*A"}, "function": function}[kind]
    y = curve(3, shape) + NOISE
    result = fit(model, T, {"A": y}, {"a": 2, "b": 1.3}, initial={"A": 1})
    assert_agrees(result, closed_form_fit(curve, y, [3, shape]), errors=1e-3)


def test_a_rate_that_cannot_be_integrated_is_still_refused(fit):
    with pytest.raises(InputError, match=r"blows up.* at t = 0$"):
        fit({"y": "k/t"}, T, {"y": T}, {"k": 1}, initial={"y": 0})


@pytest.mark.parametrize("km", [1e-4, 1e-6, 1e-9])
def test_a_substrate_runs_out_and_stays_at_zero(fit, km):
    def curve(rate, start):
        return km * wrightomega(np.log(start / km) + (start - rate * 2 * T) / km).real

    y = curve(0.97, 10) + 10 * NOISE
    result = fit(
        {"S": "-V*S/(Km + S)"}, 2 * T, {"S": y}, {"V": 0.7, "S0": 9}, initial={"S": "S0"},
        constants={"Km": km},
    )  # fmt: skip
    assert_agrees(result, closed_form_fit(curve, y, [0.97, 10]), errors=1e-3)


def test_a_sample_one_rounding_after_its_dose_is_a_trough(fit):
    doses = [(0.3, "y", 1), (0.8, "y", 1)]
    result = fit(**DECAY | {"initial": {"y": "a - 1"}}, doses=doses, fixed=["k", "a"])
    rounded = [0.1 + 0.2, 0.1 + 0.7]
    assert rounded[0] > 0.3
    assert result.predict(rounded)["y"] == pytest.approx([0, np.exp(-0.5)], abs=1e-7)


PULSES = {
    "Gaussian": "exp(-((t - c)/w)^2)/(w*sqrt(pi))",
    "soliton": "1/(2*w*cosh((t - c)/w)^2)",
    "box": "(tanh((t - c + w)/w) - tanh((t - c - w)/w))/(4*w)",
    "logistic": "1/(1 + exp((c - t)/w))/(1 + exp((t - c)/w))/w",
}


@pytest.mark.parametrize("width", [1e-2, 1e-5])
@pytest.mark.parametrize("shape", PULSES)
def test_a_narrow_smooth_pulse_is_found(fit, shape, width):
    """Each has the area 1."""

    def curve(a, b):
        return a * (T > 3.2345) + b * T

    y = curve(2, 0.3) + NOISE
    result = fit(
        {"y": f"a*{PULSES[shape]} + b"}, T, {"y": y}, {"a": 1, "b": 1}, initial={"y": 0},
        constants={"c": 3.2345, "w": width},
    )  # fmt: skip
    assert_agrees(result, closed_form_fit(curve, y, [2, 0.3]))
    assert result.predict(1e4)["y"] == pytest.approx(result["a"] + 1e4 * result["b"], rel=1e-6)


def test_a_pulse_in_a_function_that_shows_in_the_residuals_is_found(fit):
    def function(t, y, p):
        return [p[0] + 1e3 * (3.2345 < t < 3.2355)]

    def curve(b):
        return (T > 3.3) + b * T

    y = curve(0.3) + NOISE
    assert_agrees(fit(function, T, {"y": y}, [1], initial={"y": 0}), closed_form_fit(curve, y, [1]))


def test_a_pulse_in_a_function_after_the_data_is_in_the_forecast(fit):
    def function(t, y, p):
        return [p[0] + 100 * np.exp(-(((t - 17.3456) / 0.01) ** 2))]

    result = fit(function, T, {"y": 0.3 * T + NOISE}, [1], initial={"y": 0})
    expected = 20 * result.params[0] + np.sqrt(np.pi) * erf(100)
    assert result.predict(20)["y"] == pytest.approx(expected, rel=1e-5)


def test_a_smooth_function_is_not_integrated_again_to_confirm_it(fit):
    calls = []

    def function(t, y, p):
        calls.append(t)
        return -p[0] * y

    result = fit(**DECAY | {"model": function})
    assert len(calls) < 20_000
    calls.clear()
    result.predict(T)
    assert len(calls) < 1_000


YEARS = DECAY | {"t": 1990 + T}


def test_times_far_from_zero_need_t0(fit):
    with pytest.raises(InputError, match=r"from 1990.5 to 2000, far from 0.*t0=1990.5 or t0=0$"):
        fit(**YEARS)
    with pytest.raises(InputError, match="far from 0"):
        fit(**YEARS, group=T > 5, conditions={True: {"t0": 1990}})
    assert fit(**YEARS, t0=1990).params == pytest.approx(fit(**DECAY).params, rel=1e-6)


def test_a_dose_or_the_groups_may_fix_the_origin(fit):
    expected = fit(**DECAY).params
    dosed = fit(**YEARS | {"initial": {"y": 0}}, doses=[(1990, "y", "a")])
    grouped = fit(**YEARS, group=T > 5, conditions={True: {"t0": 1990}, False: {"t0": 1990}})
    assert dosed.params == pytest.approx(expected, rel=1e-6)
    assert grouped.params == pytest.approx(expected, rel=1e-6)


def test_a_quantity_that_is_not_measured_costs_nothing(fit):
    calls = []

    def function(t, y, p):
        calls.append(t)
        return [-20 * y[0], 20 * y[0] - p[0] * y[1]]

    def count(**observe):
        calls.clear()
        y = {"body": np.exp(-0.3 * (T + 2)) + NOISE}
        fit(function, T + 2, y, [1], initial={"gut": 1, "body": 0}, observe=observe)
        return len(calls)

    assert count(left="2*gut") == count()


def test_groups_share_their_code_and_integrate_only_their_own_sensitivities(fit):
    rates = ["0.3", "first", "second", "second"]
    conditions = {
        g: {"constants": {"k": rate, "u": f"{g + 2}.5*F*exp(-t/7)"}, "initial": {"y": f"{g + 2}*F"}}
        for g, rate in enumerate(rates)
    }
    t = np.tile(T, 4)
    group = np.repeat(range(4), T.size)

    def curve(first, second, F, gain):
        k = np.array([0.3, first, second, second])[group]
        fed = (group + 2.5) * F * (np.exp(-t / 7) - np.exp(-k * t)) / (k - 1 / 7)
        return gain + (group + 2) * F * np.exp(-k * t) + fed

    y = curve(0.5, 0.9, 0.2, 1) + np.tile(NOISE, 4)
    start = {"first": 1, "second": 1, "F": 1, "base": 0}
    arguments = {"y": "u - k*y"}, t, {"seen": y}, start
    options = {"observe": {"seen": "y + base"}, "group": group, "conditions": conditions}
    assert_agrees(fit(*arguments, **options), closed_form_fit(curve, y, [0.5, 0.9, 0.2, 1]))
    made = [one.condition for one in odeparest_py._fit.pose(*arguments, **options).experiments]
    assert len({one.slopes.dynamics for one in made}) == 1
    assert len({one.amounts.outputs.compiled.program for one in made}) == 1
    assert [one.driving.tolist() for one in made] == [[2], [0, 2], [1, 2], [1, 2]]


def test_a_fixed_model_is_evaluated_at_fewer_points_than_it_has_parameters(fit):
    given = DECAY | {"t": [1], "y": {"y": [0.5]}}
    result = fit(**given, fixed=["k", "a"], sy=0.1, absolute_sigma=True)
    misfit = (0.5 - np.exp(-1)) / 0.1
    assert result.log_likelihood == pytest.approx(-0.5 * (misfit**2 + np.log(2 * np.pi * 0.01)))


def test_lognormal_errors_follow_a_state_down_many_decades(fit):
    def curve(k, a):
        return np.log(a) - k * T

    logs = curve(6, 2) + 10 * NOISE
    given = DECAY | {"y": {"y": np.exp(logs)}, "start": {"k": 9, "a": 1}}
    assert_agrees(fit(**given, noise="lognormal"), closed_form_fit(curve, logs, [6, 2]))


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_t_y_and_doses_may_be_data_frames_of_other_libraries(fit, library):
    module = pytest.importorskip(library)
    frame = getattr(module, {"polars": "DataFrame", "pyarrow": "table"}[library])
    doses = frame({"time": [0.0], "state": ["y"], "amount": ["a"]})
    given = {"t": frame({"t": T}), "y": frame(DECAY["y"]), "initial": {"y": 0}}
    result = fit(**DECAY | given, doses=doses)
    assert result.params == pytest.approx(fit(**DECAY).params, rel=1e-6)
    assert result.predict(frame({"t": T}))["y"] == pytest.approx(result.predict(T)["y"])
