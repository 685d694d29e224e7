import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import chloe_py
import nonlin_py
import odrpack95_py
from legacyfit import InputError, fit_many

LINE, START = "a + b*x", {"a": 0.0, "b": 1.0}
X = np.arange(8.0)
LINES = [(X, k - 0.5 * k * X + np.random.default_rng(k).normal(0, 0.1, 8)) for k in range(20)]
EXPECTED = [np.polyfit(x, y, 1)[::-1] for x, y in LINES]


class OutOfRange(Exception):
    """It pickles, but cannot be unpickled."""

    def __init__(self, name, value):
        super().__init__(f"{name} = {value}")


def picky(x, params):
    if x[0] == -1:
        raise OutOfRange("x", x[0])
    if x[0] == -2:
        raise ValueError("it holds", threading.Lock())
    if x[0] == -3:
        os._exit(1)
    return params[0] + params[1] * x


def check_awkward_errors(executor):
    datasets = [(X - 1, X), (X - 2, X), *LINES]
    one, two, *rest = fit_many(
        nonlin_py.fit, picky, datasets, START, executor=executor, chunk_size=8
    )
    np.testing.assert_allclose(params_of(rest), EXPECTED, rtol=1e-6)
    assert one.message == "OutOfRange: x = -1.0"
    assert two.message.startswith("ValueError: ('it holds'")
    with pytest.raises(RuntimeError, match="OutOfRange: x = -1"):
        fit_many(nonlin_py.fit, picky, datasets[:1], START, executor=executor)
    with pytest.raises(InputError, match="'c'"):
        fit_many(nonlin_py.fit, "a + b*x + c", LINES, START, executor=executor)


def params_of(results):
    return np.array([result.params for result in results])


@pytest.mark.parametrize("options", [{}, {"workers": 1}, {"workers": 5, "chunk_size": 3}])
def test_results_come_in_order(options):
    results = fit_many(nonlin_py.fit, LINE, iter(LINES), START, **options)
    np.testing.assert_allclose(params_of(results), EXPECTED, rtol=1e-8)


@pytest.mark.parametrize("fit", [nonlin_py.fit, odrpack95_py.fit])
def test_threads_give_the_bits_of_a_loop(fit):
    alone = [fit(LINE, x, y, START, sy=0.1) for x, y in LINES]
    together = fit_many(fit, LINE, LINES, START, sy=0.1, workers=4)
    assert [result.to_dict() for result in together] == [result.to_dict() for result in alone]


def test_a_data_set_may_bring_its_own_arguments():
    x, y = LINES[3]
    sy = 1 + X
    own = [{"x": x, "y": y, "sy": sy}, {"x": x, "y": y, "start": {"a": 3, "b": 0}, "fixed": ["a"]}]
    weighted, fixed = fit_many(nonlin_py.fit, LINE, own, START, sy=2)
    np.testing.assert_allclose(weighted.params, np.polyfit(x, y, 1, w=1 / sy)[::-1], rtol=1e-8)
    np.testing.assert_allclose(fixed.params, [3, x @ (y - 3) / (x @ x)], rtol=1e-8)


def test_the_start_may_be_left_to_the_data_sets():
    datasets = [{"x": x, "y": y, "start": START} for x, y in [LINES[0], (X, [])]]
    fitted, failed = fit_many(nonlin_py.fit, LINE, datasets)
    np.testing.assert_allclose(fitted.params, EXPECTED[0], rtol=1e-8)
    assert failed.names == ("a", "b")


def test_differential_equations():
    decays = [(X, {"s": np.exp(-k * X)}) for k in (0.2, 0.7)]
    results = fit_many(chloe_py.fit, {"s": "-k*s"}, decays, {"k": 1}, initial={"s": 1})
    np.testing.assert_allclose(params_of(results), [[0.2], [0.7]], rtol=1e-6)


@pytest.mark.parametrize(
    ("bad", "cause"), [((X, X[:3]), "y has 3"), (X, "a pair"), (None, "a pair")]
)
def test_one_failure_leaves_the_rest(bad, cause):
    first, failed, last = fit_many(nonlin_py.fit, LINE, [LINES[0], bad, LINES[1]], START)
    np.testing.assert_allclose(params_of([first, last]), EXPECTED[:2], rtol=1e-8)
    assert not failed.converged
    assert cause in failed.message
    assert failed.names == ("a", "b")
    assert np.isnan(failed.params).all()
    assert cause in str(pickle.loads(pickle.dumps(failed)))


def test_an_error_common_to_all_is_raised():
    with pytest.raises(InputError, match="'c'"):
        fit_many(nonlin_py.fit, "a + b*x + c", LINES, START)


@pytest.mark.parametrize(
    "bad",
    [{"fit": "nonlin"}, {"datasets": {"x": X}}, {"workers": 0}, {"chunk_size": 0}, {"executor": 2}],
    ids=lambda bad: next(iter(bad)),
)
def test_a_bad_argument_is_named(bad):
    arguments = {"fit": nonlin_py.fit, "model": LINE, "datasets": LINES, "start": START} | bad
    with pytest.raises(InputError, match=f"^{next(iter(bad))} must"):
        fit_many(**arguments)


def test_no_data_sets_give_no_results():
    assert fit_many(nonlin_py.fit, LINE, [], START).params.shape == (0, 2)


def test_a_lost_chunk_leaves_the_other_chunks():
    class LosesItsSecondChunk(ThreadPoolExecutor):
        sizes = ()

        def submit(self, function, chunk):
            self.sizes += (chunk.size,)
            if len(self.sizes) != 2:
                return super().submit(function, chunk)
            lost = Future()
            lost.set_exception(ConnectionError("the worker has gone"))
            return lost

    with LosesItsSecondChunk() as executor:
        results = fit_many(nonlin_py.fit, LINE, LINES, START, executor=executor, chunk_size=8)
    assert executor.sizes == (8, 8, 4)
    assert [result.converged for result in results] == [True] * 8 + [False] * 8 + [True] * 4
    assert "the worker has gone" in results[8].message


def test_ctrl_c_comes_out_and_no_more_fits_start():
    started, released = [], threading.Event()

    def interrupted_fit(*_arguments, **_options):
        started.append(threading.current_thread())
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        released.wait(60)

    with pytest.raises(KeyboardInterrupt):
        fit_many(interrupted_fit, LINE, LINES, START, workers=2, chunk_size=20)
    released.set()
    started[0].join()
    assert len(started) == 1


def test_processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        results = fit_many(nonlin_py.fit, LINE, LINES, START, executor=executor)
        check_awkward_errors(executor)
    np.testing.assert_allclose(params_of(results), EXPECTED, rtol=1e-8)


class OneAtATime(ProcessPoolExecutor):
    def submit(self, *task):
        future = super().submit(*task)
        future.exception()
        return future


def test_a_dead_process_costs_the_fits_that_were_not_finished():
    datasets = [*LINES[:2], (X - 3, X), *LINES[:2]]
    with OneAtATime(1, multiprocessing.get_context("spawn")) as executor:
        results = fit_many(nonlin_py.fit, picky, datasets, START, executor=executor)
    assert [result.converged for result in results] == [True, True, False, False, False]
    assert "BrokenProcessPool" in results[-1].message


def test_a_pool_that_never_starts_raises():
    context = multiprocessing.get_context("spawn")
    with OneAtATime(1, context, os._exit, (1,)) as executor, pytest.raises(BrokenExecutor):
        fit_many(nonlin_py.fit, LINE, LINES[:3], START, executor=executor)


def test_a_dask_cluster():
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        executor = client.get_executor()
        check_awkward_errors(executor)
        for model in (LINE, lambda x, params: params[0] + params[1] * x):
            datasets = [*LINES, (X, [])]
            *results, failed = fit_many(nonlin_py.fit, model, datasets, START, executor=executor)
            np.testing.assert_allclose(params_of(results), EXPECTED, rtol=1e-6)
            assert results[5].predict(0.0) == pytest.approx(EXPECTED[5][0])
            assert "y is empty" in failed.message
        rows = np.tile([y for _, y in LINES], (4, 1))
        results = fit_many(nonlin_py.fit, LINE, start=START, x=X, y=rows, executor=executor)
        np.testing.assert_allclose(results.params, EXPECTED * 4, rtol=1e-6)
        masked = np.ma.masked_array(LINES[1][1], X == 7)
        orders = [{"x": X, "y": masked, "start": dict.fromkeys(names, 1)} for names in ("ab", "ba")]
        results = fit_many(nonlin_py.fit, LINE, orders, executor=executor)
        assert [result.names for result in results] == [("a", "b"), ("b", "a")]
        np.testing.assert_allclose(results.params, [np.polyfit(X[:7], masked[:7], 1)[::-1]] * 2)
