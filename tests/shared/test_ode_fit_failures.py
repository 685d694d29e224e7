"""How both ODE fits meet bad input, solutions that end, exceptions and threads."""

import io
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from legacyfit import InputError, RefusePoint, StopFit, _progress
from tests.shared.ode_problems import CASES, DECAY, NOISE, T, both_fits, closed_form_fit, decay

pytestmark = both_fits
Y = DECAY["y"]["y"]
EXPLOSION = {"t": T, "y": {"y": 1 / (1 - 0.099 * T) + NOISE}, "initial": {"y": 1}}
SQUARES = [{"y": "k*y^2"}, lambda t, y, params: params[0] * y**2]


@pytest.mark.parametrize("model", SQUARES, ids=type)
def test_a_start_that_blows_up_is_refused_with_the_time(fit, model):
    with pytest.raises(InputError, match=r"start the solution blows up.* at t = 2\.5$"):
        fit(model, start={"k": 0.4}, **EXPLOSION)


def test_a_trial_that_blows_up_is_a_refused_step(fit):
    result = fit(SQUARES[0], start={"k": 0.001}, **EXPLOSION)
    params, stderr, _ = closed_form_fit(lambda k: 1 / (1 - k * T), EXPLOSION["y"]["y"], [0.099])
    assert result.converged
    assert result.params == pytest.approx(params, abs=1e-2 * stderr[0])
    with pytest.raises(InputError, match=r"blows up.* at t = 10\.1$"):
        result.predict([5, 11])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"model": "-k*y"}, "model must map each state"),
        ({"model": {}}, "model is empty"),
        ({"model": {"y": "-k*z"}}, "'z', at column 4"),
        ({"model": {"y": "y = -k*y"}}, "right-hand side alone"),
        ({"model": {"y": "-k*y", "z": "y"}}, "no value for the state 'z'"),
        ({"model": lambda t, y, p: [1, 2]}, r"model must return an array of shape \(1,\)"),
        ({"model": lambda t, y, p: None}, "result of model"),
        ({"model": lambda t, y, p: y * np.nan}, "not finite, at t = 0$"),
        ({"model": lambda t, y, p: y * np.sqrt(3 - t)}, "not finite, at t = 3$"),
        ({"model": decay, "initial": {"y": "log(a - 1)"}}, "initial values at t = 0"),
        ({"initial": [2]}, "initial must map"),
        ({"initial": {"y": "a", "z": 0}}, "'z', which is not a state"),
        ({"initial": {"y": np.nan}}, r"initial\['y'\] must be finite"),
        ({"initial": {"y": 2}}, "'a', which the model does not use"),
        ({"start": [1, 1]}, "start must map"),
        ({"start": {"k": 1, "a": 1, "y": 1}}, "'y' stands for two things"),
        ({"t": []}, "t is empty"),
        ({"t": T[1:]}, "has 20 values, but t has 19"),
        ({"t": T.reshape(4, 5)}, "t must be a vector"),
        ({"t": np.r_[T[1:], -np.inf]}, r"t\[19\] is -inf"),
        ({"t": {"a": T, "b": T}}, "one named column"),
        ({"t0": np.nan}, "t0 must be finite"),
        ({"y": Y}, "y must map each measured state"),
        ({"y": {"z": Y}}, "'z', which is not a state"),
        ({"y": {"y": ["a"] * 20}}, "real numbers"),
        ({"y": {"y": Y * np.nan}}, "too few measured values: 0"),
        ({"y": {"y": np.r_[1, Y[1:] * np.nan]}}, "too few measured values: 1"),
        ({"y": {"y": Y * 1e200}}, "overflows"),
        ({"sy": 0}, "sy must be finite and positive"),
        ({"sy": [1, 2]}, "sy must be one number or have the shape"),
        ({"sy": {"z": 1}}, "'z', which is not a state"),
        ({"bounds": {"k": (2, 3)}}, "outside its bounds"),
        ({"fixed": ["q"]}, "'q', which is not a parameter"),
    ],
)
def test_bad_input_is_named(fit, change, cause):
    with pytest.raises(InputError, match=cause):
        fit(**DECAY | change)


def test_any_kind_of_array_gives_the_same_bits_and_is_left_alone(fit):
    t, y = np.arange(1, 21), Y.astype(np.float32)
    strided = np.repeat(y, 2).astype(float)[::2]
    strided.flags.writeable = False
    table = pd.DataFrame({"t": t, "y": y}, index=t[::-1])
    expected = fit(**DECAY | {"t": t.tolist(), "y": {"y": y.tolist()}}).params
    for times, values in [(t, {"y": strided}), (table.t, table[["y"]]), (table[["t"]], {"y": y})]:
        assert np.array_equal(fit(**DECAY | {"t": times, "y": values}).params, expected)
    assert np.array_equal(table.y, Y.astype(np.float32))


def raising(error):
    """The decay, which raises on the way from the start at k = 1 to the minimum at 0.3."""

    def model(t, y, params):
        if params[0] < 0.5:
            raise error
        return decay(t, y, params)

    return DECAY | {"model": model, "start": {"k": 1}, "initial": {"y": 2}}


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_the_models_exception_comes_out_as_itself(fit, error):
    with pytest.raises(error):
        fit(**raising(error))


@pytest.mark.parametrize(("error", "cause"), [(StopFit, "stopped"), (RefusePoint, "RefusePoint")])
def test_a_model_may_stop_the_fit_or_refuse_a_point(fit, error, cause):
    result = fit(**raising(error))
    assert not result.converged
    assert cause in result.message
    assert result.params[0] >= 0.5


def test_ctrl_c_gets_out_of_compiled_code(fit):
    case = CASES["nerve"]
    long_way = case.arguments([1, 1, 1]) | {"t": 300 * case.t}
    fit(**case.arguments(case.truth.values()))
    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        for _ in range(1000):
            fit(**long_way)
    timer.join()


def test_threads_and_nested_fits_give_the_bits_that_they_give_alone(fit):
    case, inner = CASES["predator and prey"], []
    alone = [fit(**case.arguments(start)).params for start in case.poor_starts]
    with ThreadPoolExecutor(4) as pool:
        together = pool.map(lambda start: fit(**case.arguments(start)).params, case.poor_starts * 3)
    assert np.array_equal(list(together), alone * 3)

    def nesting(t, y, params):
        if len(inner) < 3 and t > 1:
            inner.append(fit(**case.arguments(case.poor_starts[len(inner)])).params)
        return decay(t, y, params)

    outer = fit(**DECAY | {"model": nesting})
    assert np.array_equal(inner, alone)
    assert np.array_equal(outer.params, fit(**DECAY | {"model": decay}).params)


@pytest.mark.parametrize("on_terminal", [True, False])
def test_long_work_shows_progress_only_on_a_terminal(fit, monkeypatch, on_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: on_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "DELAY", 0)
    fit(**DECAY)
    assert ("sum of squares" in stream.getvalue()) == on_terminal
