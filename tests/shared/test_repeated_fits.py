"""A fit that takes over the setup of an earlier one gives what it would have given alone."""

import gc
import json
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import legacyfit
import nonlin_py._fit
import odrpack95_py._fit
from legacyfit import InputError
from legacyfit._curve import ordinary, repeated
from legacyfit._lsq import solving
from legacyfit._result import fit_posed

PORTS = {"nonlin": nonlin_py._fit, "odrpack95": odrpack95_py._fit}
MODELS = {
    "a*exp(b*x) + c": lambda x, a, b, c: a * np.exp(b * x) + c,
    "a*exp(-0.5*((x - b)/c)^2)": lambda x, a, b, c: a * np.exp(-0.5 * ((x - b) / c) ** 2),
    "a*x/(b + x) + c": lambda x, a, b, c: a * x / (b + x) + c,
    "a*abs(x - b) + c": lambda x, a, b, c: a * abs(x - b) + c,
}
START = {"a": 2.0, "b": 1.0, "c": 0.5}
N = 16
X = np.linspace(0.1, 2, N)
Y = 2 * np.exp(X) + 0.5 + 0.05 * np.cos(40 * X)
FORMULA = next(iter(MODELS))


def as_plain(value):
    return value.hex() if isinstance(value, bytes) else value.tolist()


def everything(fit):
    """Return the bits of all that a result stores, or the error."""
    try:
        result = fit()
    except InputError as error:
        return str(error)
    first_read = result.params.tobytes(), result.stderr.tobytes(), result.converged
    return first_read, json.dumps(result._to_plain(), default=as_plain)


def assert_same_as_alone(port, **arguments):
    """Alone, it also takes the long way to its verdict."""
    with mock.patch.object(solving, "_is_settled", return_value=False):
        alone = everything(lambda: fit_posed(port.pose(**arguments)))
    assert everything(lambda: port.fit(**arguments)) == alone


def with_one(values, value, random):
    return np.where(np.arange(N) == random.integers(N), value, values)


def draw_arguments(random, function, options):
    """A third are plain. The others have one thing that is awkward, or wrong."""
    x = np.sort(random.uniform(0.1, 2, N))
    y = function(x, *random.uniform(0.8, 1.2, 3) * list(START.values())) + random.normal(0, 0.03, N)
    plain = options | {
        name: random.uniform(0.02, 0.04, N) for name in options.keys() & {"sx", "sy"}
    }
    order = random.permutation(N)
    changes = [
        {"y": y + random.normal(0, 0.4, N)},
        {"y": random.normal(size=N)},
        {"y": -y},
        {"y": x / (x - 1.03)},
        {"y": y * 1e-170},
        {"y": y * 1e100},
        {"y": with_one(y, np.nan, random)},
        {"y": np.ma.masked_less(y, np.median(y))},
        {"x": with_one(x, np.inf, random)},
        {"x": x[order], "y": y[order] + random.normal(0, 0.3, N)},
        {"x": x[1:]},
        {"x": np.arange(N), "y": list(y)},
        {"x": np.c_[x, x][:, 0], "y": pd.Series(y)},
        {"x": {"x": x}},
        {"y": ["one"] * N},
        *({"start": START | {"b": b}} for b in (1.1, -1, 0.0, -0.0, 9.0, np.nan, "1", 10**400)),
        {"start": START | {"c": np.float64(0.6)}},
    ]
    for name in options.keys() & {"sx", "sy"}:
        changes += [{name: with_one(plain[name], odd, random)} for odd in (0, -1, 1e-9, 1, np.nan)]
        changes += [{name: np.zeros(N)}, {name: np.float64(0.03)}, {name: 0.03}]
    arguments = plain | {"x": x, "y": y, "start": START}
    if random.integers(3):
        arguments |= changes[random.integers(len(changes))]
    return arguments


@pytest.fixture
def repeats(monkeypatch):
    """The specs of the fits that have taken over a setup."""
    specs = []
    read_again = repeated.read_again

    def noted(earlier, arguments):
        if (spec := read_again(earlier, arguments)) is not None:
            specs.append(spec)
        return spec

    monkeypatch.setattr(repeated._kept, "setups", {})
    monkeypatch.setattr(repeated, "read_again", noted)
    return specs


@pytest.mark.parametrize(
    ("port", "options"),
    [
        ("nonlin", {}),
        ("nonlin", {"sy": ..., "absolute_sigma": True}),
        ("nonlin", {"bounds": {"b": (0, 1.1)}, "fixed": ["c"], "method": "gauss"}),
        ("nonlin", {"fixed": np.array([1]), "starts": 1}),
        ("nonlin", {"loss": "huber"}),
        ("nonlin", {"noise": "poisson"}),
        ("nonlin", {"noise": "lognormal", "sy": ...}),
        ("odrpack95", {}),
        ("odrpack95", {"sx": ..., "sy": ...}),
    ],
)
def test_a_sweep_has_the_bits_of_single_fits(port, options, repeats):
    random = np.random.default_rng(len(str(options)))
    for formula, function in MODELS.items():
        for _ in range(30):
            arguments = draw_arguments(random, function, options)
            assert_same_as_alone(PORTS[port], model=formula, **arguments)
    assert len(repeats) > 40


@pytest.mark.parametrize("port", PORTS.values())
def test_a_function_is_read_only_once(port, repeats):
    random = np.random.default_rng(0)
    for function in list(MODELS.values())[:2]:
        for k in range(24):
            arguments = draw_arguments(random, function, {})
            if k % 2:
                arguments["start"] = list(arguments["start"].values())
            assert_same_as_alone(port, model=function, **arguments)
    assert len(repeats) > 20


def test_a_function_that_holds_data_is_not_kept(repeats):
    def fit_beside(background):
        result = nonlin_py.fit(lambda x, a, b: a * np.exp(b * x) + background, X, Y, [2, 1])
        return result["a"], weakref.ref(background)

    first, held = fit_beside(np.full(N, 0.5))
    gc.collect()
    assert held() is None
    assert fit_beside(np.zeros(N))[0] > 1.1 * first
    assert len(repeats) == 1


def test_changed_options_are_read(repeats):
    bounds = {"b": [0, 5]}
    arguments = {"model": FORMULA, "x": X, "y": Y, "start": dict(START), "bounds": bounds}
    for change in {}, {}, {"starts": 1}, {"starts": 1.5}, {"fixed": [1]}, {"fixed": [True]}:
        assert_same_as_alone(nonlin_py._fit, **arguments | change)
    arguments["start"]["b"] = 1.5
    bounds["b"][0] = 1.2
    assert nonlin_py.fit(**arguments)["b"] == 1.2
    assert len(repeats) == 1


@pytest.mark.parametrize("port", PORTS.values())
def test_a_result_shares_nothing_with_the_data_or_the_next_fit(port, repeats, tmp_path):
    x, y, sy = X.copy(), Y.copy(), np.full(N, 0.1)
    options = {"sy": sy} | ({"sx": sy} if port is odrpack95_py._fit else {})
    expected = fit_posed(port.pose(model=FORMULA, x=x, y=y, start=START, **options)).to_dict()
    results = [port.fit(FORMULA, x, y, START, **options) for _ in range(3)]
    for array in x, y, sy:
        array *= 1.1
    port.fit(FORMULA, x, y, START, **options)
    assert len(repeats) == 3
    assert results[0].to_dict() == expected
    assert pickle.loads(pickle.dumps(results[1])).to_dict() == expected
    results[2].save(tmp_path / "fit.json")
    assert legacyfit.load(tmp_path / "fit.json").to_dict() == expected


def test_threads_do_not_share_a_setup():
    def fit(factor):
        return everything(lambda: odrpack95_py.fit(FORMULA, X, factor * Y, START))

    factors = np.linspace(1, 2, 100)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(fit, factors)) == list(map(fit, factors))


def test_a_fit_may_interrupt_one_like_it(repeats, monkeypatch):
    """A signal's handler can do that."""
    search = ordinary.OrdinaryRows.search

    def interrupted(rows, work, warm_start):
        monkeypatch.setattr(ordinary.OrdinaryRows, "search", search)
        nonlin_py.fit(FORMULA, X, 2 * Y, START)
        return search(rows, work, warm_start)

    expected = everything(lambda: nonlin_py.fit(FORMULA, X, Y, START))
    monkeypatch.setattr(ordinary.OrdinaryRows, "search", interrupted)
    assert everything(lambda: nonlin_py.fit(FORMULA, X, Y, START)) == expected
    assert len(repeats) == 1


@pytest.mark.parametrize("limit", [("_MOST_POINTS", 2 * N), ("_MOST_SETUPS", 2)])
def test_the_memory_that_is_kept_is_limited(limit, repeats, monkeypatch):
    monkeypatch.setattr(repeated, "_SMALL", 0)
    monkeypatch.setattr(repeated, *limit)
    nonlin_py.fit(FORMULA, X, Y, START)
    [rows] = [weakref.ref(setup._rows) for setup in repeated._kept.setups.values()]
    for n in N - 1, N - 2:
        assert rows() is not None
        nonlin_py.fit(FORMULA, X[:n], Y[:n], START)
    gc.collect()
    assert rows() is None
