"""Switches in the slopes, against closed forms: none is stepped over, and each may move."""

import sys

import numpy as np
import pytest
from numba import njit

from tests.shared.ode_problems import NOISE, assert_agrees, both_fits, closed_form_fit

pytestmark = both_fits
T = np.linspace(3.3, 100, 20)
DAYS = 12.0 * np.arange(9)


def infused(k, amount, starts, length, t=T):
    """A store that leaks at the rate k, and gets `amount` evenly during each pulse."""
    since = t[:, None] - starts
    filled = -np.expm1(-k * since.clip(0, length)) * amount / (k * length)
    return (filled * np.exp(-k * (since - length).clip(0))).sum(axis=1)


def crests(w):
    """When sin(w*t) > 0.999 begins, and how long it lasts."""
    return (np.arcsin(0.999) + 2 * np.pi * np.arange(20)) / w, 2 * np.arccos(0.999) / w


def assert_derivatives(fit, model, params, initial, curve, accuracy=1e-5, t=T, **options):
    """Hold the state y and its derivatives, as a result predicts them, to `curve`."""
    values = np.array(list(params.values()), float)
    pose = sys.modules[fit.__module__].pose
    posed = pose(model, t, {"y": t}, params, initial=initial, **options)
    ours, slopes = posed.gradients(t, values)["y"]
    expected = curve(*values)
    assert ours == pytest.approx(expected, abs=accuracy * abs(expected).max())
    assert posed.predict(t, values)["y"] == pytest.approx(ours, abs=accuracy * abs(ours).max())
    for j, move in enumerate(np.diag(1e-6 * np.minimum(values, 1e3) + 1e-9)):
        lower = values - move * (values[j] != 0)  # zero is a bound
        slope = (curve(*values + move) - curve(*lower)) / (values + move - lower)[j]
        assert slopes[j] == pytest.approx(slope, abs=10 * accuracy * abs(slope).max())


@pytest.mark.parametrize(
    ("pulse", "starts", "length"),
    [
        ("mod(t, 12) < 0.1", DAYS, 0.1),
        ("t % 12 < 1e-6", DAYS, 1e-6),
        ("t - 12*floor(t/12) <= 0.01", DAYS, 0.01),
        ("12*ceil(t/12) - t < 0.01", DAYS + 11.99, 0.01),
        ("abs(t - 5) < 0.01", 4.99, 0.02),
        ("(t - 7)*(t - 7.001) < 0", 7, 0.001),
        ("t*t - 14*t + 49 < 1e-4", 6.99, 0.02),
        ("exp(-(t - 50)^2) > exp(-1e-4)", 49.99, 0.02),
        ("1/(t - 7) > 1000", 7, 0.001),
        ("sin(0.7*t) > 0.999", *crests(0.7)),
        ("step(t - 20) - step(t - 20.001)", 20, 0.001),
        ("(sign(t - 20) - sign(t - 20.001))/2", 20, 0.001),
        ("1 if floor(min(t, 9)) == 3 and t > 3.999 else 0", 3.999, 0.001),
    ],
)
def test_no_pulse_is_too_short(fit, pulse, starts, length):
    def curve(k, amount):
        return infused(k, amount, starts, length)

    y, model = curve(0.1, 2) + NOISE, {"y": f"amount/{length}*({pulse}) - k*y"}
    result = fit(model, T, {"y": y}, {"k": 0.2, "amount": 1}, initial={"y": 0})
    assert_agrees(result, closed_form_fit(curve, y, [0.1, 2]))
    later = np.array([90.0])
    expected = infused(*result.params, starts, length, later)
    assert result.predict(later)["y"] == pytest.approx(expected, rel=1e-5, abs=1e-9)


def test_a_narrow_triangle_made_of_kinks(fit):
    def curve(k, centre):
        return np.exp(-k * (T - centre)) * (centre < T) * 2 * (np.cosh(k / 100) - 1) * 100 / k**2

    model = {"y": "max(0, 1 - 100*abs(t - centre)) - k*y"}
    assert_derivatives(fit, model, {"k": 0.5, "centre": 7}, {"y": 0}, curve)


@pytest.mark.parametrize("lag", [0, 1.7])
def test_a_lag_a_period_and_a_length_move_the_pulses(fit, lag):
    def curve(k, lag, period, length):
        return infused(k, length, lag + period * np.arange(9), length)

    model = {"y": "(mod(t - lag, period) < length) - k*y"}
    params = {"k": 0.1, "lag": lag, "period": 12, "length": 0.05}
    assert_derivatives(fit, model, params, {"y": 0}, curve)


def test_two_switches_at_one_time_move_each_on_its_own(fit):
    def curve(a, b):
        return (T - a).clip(0) + 3 * (T - b).clip(0)

    assert_derivatives(fit, {"y": "(t > a) + 3*(t > b)"}, {"a": 20, "b": 20}, {"y": 0}, curve)


@pytest.mark.parametrize("switch", ["t > on", "t >= on"])
def test_a_switch_may_fall_on_a_dose(fit, switch):
    def curve(on):
        return (T - on).clip(0) + 5 * (T > 24)

    assert_derivatives(fit, {"y": switch}, {"on": 24}, {"y": 0}, curve, doses=[(24, "y", 5)])


def test_a_state_passes_through_a_narrow_window(fit):
    def curve(k, v):
        return infused(k, 0.02 / v, 4.99 / v, 0.02 / v)

    model = {"s": "v", "y": "((s - 5)^2 < 1e-4) - k*y"}
    assert_derivatives(fit, model, {"k": 0.1, "v": 0.7}, {"s": 0, "y": 0}, curve)


def test_an_oscillation_just_tops_a_threshold(fit):
    def curve(k, w):
        return infused(k, crests(w)[1], *crests(w))

    model = {"u": "w*v", "v": "-w*u", "y": "(u > 0.999) - k*y"}
    # The threshold magnifies the error of the amplitude 500 times.
    assert_derivatives(fit, model, {"k": 0.1, "w": 0.7}, {"u": 0, "v": 1, "y": 0}, curve, 1e-4)


def test_a_branch_may_have_no_value_beyond_its_switch(fit):
    def curve(k, crest):
        return crest + (np.sqrt(9 - crest) - k * T / 2).clip(0) ** 2

    model = {"y": "-k*sqrt(max(y - crest, 0))"}
    assert_derivatives(fit, model, {"k": 0.1, "crest": 3}, {"y": 9}, curve)


def test_a_state_that_is_pushed_back_from_both_sides_stays_on_the_threshold(fit):
    def curve(k, v):
        return (-50 * np.expm1(-k * T) - v * T).clip(0)

    model = {"gut": "-k*gut", "y": "k*gut - v*(y > 0)"}
    assert_derivatives(fit, model, {"k": 0.06, "v": 1}, {"gut": 50, "y": 0}, curve)


def test_it_leaves_the_threshold_when_one_side_stops_pushing(fit):
    def curve(q, level):
        """The heater holds the level until the losses, t/50, are more than it gives."""
        rising = np.where(50 * q > T, np.minimum(q * T - T**2 / 100, level), level)
        return rising - (T - 50 * q).clip(0) ** 2 / 100

    model = {"y": "q*(y < level) - t/50"}
    assert_derivatives(fit, model, {"q": 1.2, "level": 15}, {"y": 0}, curve)


def test_dry_friction_brings_an_oscillator_to_rest(fit):
    def curve(w, friction):
        """Each half period loses twice the offset, until the friction holds the spring."""
        offset = friction / w**2
        swings = np.minimum(np.floor(w * T / np.pi), np.ceil((1 / offset - 1) / 2))
        sign, amplitude = (-1) ** swings, 1 - 2 * offset * swings
        moving = sign * offset + (amplitude - offset) * np.cos(w * T)
        return np.where(amplitude > offset, moving, sign * amplitude)

    model = {"y": "v", "v": "-w^2*y - friction*sign(v)"}
    assert_derivatives(fit, model, {"w": 0.45, "friction": 0.013}, {"y": 1, "v": 0}, curve)


def heater(t, y, p):
    return (20 + p[1] * (t > p[2]) - y) / p[0]


@pytest.mark.parametrize("model", [{"T": "(20 + q*(t > on) - T)/tau"}, heater], ids=type)
@pytest.mark.parametrize(("t0", "unit"), [(1.7e9, 1), (2460310.5, 1e-3)], ids=["unix", "julian"])
def test_a_switch_time_far_from_zero(fit, model, t0, unit):
    t = np.linspace(10, 600, 20) * unit

    def curve(tau, q, on):
        return 20 - q * np.expm1(-(t - on).clip(0) / tau)

    y = curve(90 * unit, 30, 123 * unit) + 10 * NOISE
    params, stderr, sum_square = closed_form_fit(curve, y, [90 * unit, 30, 123 * unit])
    start = {"tau": 60 * unit, "q": 20, "on": t0 + 100 * unit}
    result = fit(model, t0 + t, {"T": y}, start, initial={"T": 20}, t0=t0)
    assert_agrees(result, (params + np.array([0, 0, t0]), stderr, sum_square), errors=1e-3)


def pump(length):
    return lambda t, y, p: p[1] / length * (t % 12 < length) - p[0] * y


def test_a_function_is_integrated_again_with_other_steps_until_its_pulses_are_found(fit):
    def curve(k, amount):
        return infused(k, amount, DAYS, 0.01)

    y = curve(0.1, 2) + NOISE
    result = fit(njit(pump(0.01)), T, {"y": y}, [0.2, 1], initial={"y": 0})
    assert_agrees(result, closed_form_fit(curve, y, [0.1, 2]))
    assert result.predict(T)["y"] == pytest.approx(curve(*result.params), rel=1e-5)


def test_a_function_whose_solution_keeps_depending_on_the_steps_is_not_converged(fit):
    def sparks(t, y, p):
        return p[0] * (1 + 1e4 * (t % 0.1 < 1e-4))

    result = fit(njit(sparks), T, {"y": T + NOISE}, [1], initial={"y": 0})
    assert not result.converged
    assert "depends on the integrator's steps" in result.message
    with pytest.warns(RuntimeWarning, match="depends on the integrator's steps"):
        result.predict(T)


def test_a_threshold_of_a_state_is_fitted_past_a_false_minimum_that_leaves_1_percent(fit):
    t = np.linspace(2, 100, 30)

    def curve(a, level, k):
        reached = (10 - level) / a
        return np.where(reached > t, 10 - a * t, level * np.exp(-k * (t - reached)))

    y = curve(0.169, 4.65, 0.134) + np.random.default_rng(6).normal(0, 0.02, t.size)
    start = {"a": 0.114, "level": 3.47, "k": 0.094}
    result = fit({"y": "-a if y > level else -k*y"}, t, {"y": y}, start, initial={"y": 10})
    assert_agrees(result, closed_form_fit(curve, y, [0.169, 4.65, 0.134]))
