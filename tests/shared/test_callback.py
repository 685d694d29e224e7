import os
import signal
import threading

import numpy as np
import pytest
from numba import njit

from legacyfit import InputError, RefusePoint, StopFit
from legacyfit._runtime import frame
from legacyfit._runtime.callback import Callback
from legacyfit._runtime.generated import native
from tests.shared.callback_probe import call_often

pytestmark = pytest.mark.usefixtures("each_mode")

X, PARAMS = np.array([1.0, 2.0, 3.0]), np.array([10.0, 1.0])
BOTH_KINDS = pytest.mark.parametrize("prepare", [lambda f: f, njit], ids=["python", "numba"])


@native
def line(frame, t, x, params, out):
    for i in range(3):
        out[i] = params[0] * x[i] + params[1]
    return 0


class Broken(Exception):
    pass


def evaluate(model, arguments="params, x", shape=(3,), times=1, **options):
    opened = Callback("f", model, arguments, params=2, x=(3,), out=shape, **options)
    out = np.zeros(shape)
    return call_often(opened.handle, X.copy(), PARAMS, out, times), out.tolist()


@BOTH_KINDS
def test_arguments_arrive_in_the_declared_order(prepare):
    model = prepare(lambda t, x, params: t + params[0] * x)
    assert evaluate(model, "t, x, params") == (frame.ACCEPTED, [12, 22, 32])


@BOTH_KINDS
def test_lists_and_transposed_results_are_read_by_index(prepare):
    assert evaluate(prepare(lambda b, x: [1, 2, 3]))[1] == [1, 2, 3]
    columns = prepare(lambda b, x: np.arange(6.0).reshape(2, 3).T)
    assert evaluate(columns, shape=(3, 2))[1] == [[0, 3], [1, 4], [2, 5]]


@BOTH_KINDS
def test_a_result_of_the_wrong_shape_is_named(prepare):
    with pytest.raises(InputError, match=r"f must return an array of shape \(3, 2\), not \(2, 3\)"):
        evaluate(prepare(lambda b, x: np.ones((2, 3))), shape=(3, 2))


@BOTH_KINDS
def test_a_models_exception_comes_out_as_itself(prepare):
    def model(b, x):
        if b[0] > 0:
            raise Broken("no good")
        return x

    with pytest.raises(Broken, match="no good"):
        evaluate(prepare(model))


@pytest.mark.parametrize(("signal_class", "status"), [(RefusePoint, 1), (StopFit, -1)])
def test_a_refusal_or_a_stop_is_a_status_only_where_the_solver_takes_one(signal_class, status):
    def model(b, x):
        raise signal_class

    assert evaluate(model, may_refuse=True)[0] == status
    with pytest.raises(signal_class):
        evaluate(model)


def test_generated_code_is_a_model():
    assert evaluate(line)[1] == [11, 21, 31]


@pytest.mark.parametrize("compiled", [True, False])
def test_ctrl_c_ends_an_endless_kernel(compiled):
    model = line if compiled else lambda b, x: x
    evaluate(model)
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        evaluate(model, times=2**62)


@pytest.mark.parametrize("keep", [lambda x: x, lambda x: x[1:], memoryview])
def test_what_a_model_keeps_is_not_overwritten(keep):
    kept = []

    def model(b, x):
        x += len(kept)
        kept.append(keep(x))
        return x

    evaluate(model, times=3)
    assert [values[-1] for values in kept] == [3, 4, 5]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x.fill(0),
        lambda x: x.resize(1, refcheck=False),
        lambda x: x.resize((1, 3)),
        lambda x: x.setflags(write=False),
    ],
)
def test_what_a_model_does_to_its_arguments_is_undone(spoil):
    def model(b, x):
        assert x.flags.writeable
        assert x.tolist() == [1, 2, 3]
        spoil(x)
        return X

    assert evaluate(model, times=3)[0] == frame.ACCEPTED


@pytest.mark.parametrize("values", [X[::-1].copy()[::-1], X.astype("f4"), X.astype(">f8"), X[None]])
def test_unusual_arrays_are_converted(values):
    assert evaluate(lambda b, x: values)[1] == [1, 2, 3]


@pytest.mark.parametrize("values", [None, np.ones(2), np.ones(()), np.ones((3, 2))])
def test_a_result_that_does_not_fit_is_refused(values):
    with pytest.raises(InputError):
        evaluate(lambda b, x: values)
