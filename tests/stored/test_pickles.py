"""Pickles of release 0.1.0 (made with Python 3.11), and those of today."""

import copy
import lzma
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import legacyfit
import nonlin_py
from legacyfit import InputError, _stored
from legacyfit._stored import functions
from tests.stored import models
from tests.stored.observe import observe

HERE = Path(__file__).parent
CASES = pickle.loads(lzma.decompress((HERE / "release-0.1.0.pickle.xz").read_bytes()))
WITH_BYTE_CODE = ("lambda", "numba", "function", "rows")
# These are computed anew, with this machine's functions. All else must have the same bits.
TOLERANCES = {"prediction": 1e-6, "restarted": 1e-4}
TOLERANCES |= dict.fromkeys(["interval", "covariance", "stderr"], 1e-12)
X = np.linspace(0, 4, 9)
Y = 3 * np.exp(-0.6 * X) + 0.02 * np.cos(7 * X)


def expected(name):
    seen = CASES[name][2]
    if name.endswith(WITH_BYTE_CODE) and sys.version_info[:2] != (3, 11):
        return seen | {"prediction": "InputError"}
    return seen


def assert_same(ours, theirs, key=""):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        for name in theirs:
            assert_same(ours[name], theirs[name], key if key == "prediction" else name)
    elif isinstance(theirs, list):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair, key)
    elif key == "summary":
        assert ours.startswith(theirs)
    elif key in TOLERANCES and not isinstance(theirs, str):
        np.testing.assert_allclose(ours, theirs, rtol=TOLERANCES[key])
    else:
        np.testing.assert_equal(ours, theirs, key)


def in_new_process(pairs):
    command = [sys.executable, "-m", "tests.stored.observe"]
    run = subprocess.run(
        command, input=pickle.dumps(pairs), capture_output=True, cwd=HERE.parents[1]
    )
    assert run.returncode == 0, run.stderr.decode()
    return pickle.loads(run.stdout)


@pytest.mark.parametrize("name", CASES)
def test_an_old_pickle_gives_what_the_release_gave_and_so_does_its_new_pickle(name):
    pickles, at, _ = CASES[name]
    for data in pickles:
        assert_same(observe(pickle.loads(data), at), expected(name))
        assert_same(observe(pickle.loads(pickle.dumps(pickle.loads(data))), at), expected(name))


@pytest.mark.parametrize("name", ["odrpack95 fit: lambda", "chloe fit: formulas", "odr: implicit"])
def test_an_old_pickle_opens_in_a_process_that_has_imported_nothing(name):
    pickles, at, _ = CASES[name]
    for seen in in_new_process([(data, at) for data in pickles]):
        assert_same(seen, expected(name))


def test_the_unpickler_written_in_python_opens_them_too():
    """joblib and dill are built on it."""
    for name in "nonlin fit: many", "odeparest fit: formulas", "odr: explicit":
        pickles, at, seen = CASES[name]
        assert_same(observe(pickle._loads(pickles[0]), at), seen)


def test_the_shells_are_hidden_from_other_code():
    pickle.loads(CASES["odr: explicit"][0][0])
    from odrpack95_py._kernels.workspace import Workspace

    assert "info" in Workspace.fields


@pytest.mark.parametrize("name", [name for name in CASES if " fit: " in name])
def test_an_old_result_plots(name, tmp_path):
    result = pickle.loads(CASES[name][0][0])
    result = result[-1] if isinstance(result, list) else result
    seen = expected(name)
    if isinstance(seen, dict) and isinstance(seen["prediction"], str):
        with pytest.raises(InputError, match=r"result\.params"):
            result.plot()
    elif name.startswith(("curve", "chloe")):
        assert "fit" in [line.get_label() for line in result.plot(tmp_path / "a.png").axes[0].lines]
    else:
        assert sum(series.x.size for series in result._fit.series) == result.points


@pytest.mark.parametrize(
    "name", ["odrpack95 fit: named", "curve fit: errors in x", "odeparest fit: formulas"]
)
def test_an_old_result_has_the_methods_of_today(name, tmp_path):
    pickles, at, seen = CASES[name]
    pickle.loads(pickles[0]).save(tmp_path / "fit.json")
    for result in pickle.loads(pickles[0]), legacyfit.load(tmp_path / "fit.json"):
        k = result.names.index("k")
        assert result.derive("2*k") == pytest.approx((2 * seen["params"][k], 2 * seen["stderr"][k]))
        assert result.interval(0.9, "profile")[k] == pytest.approx(seen["interval"][k], rel=0.05)
        band, values = result.band(at, kind="prediction"), seen["prediction"]
        band, values = (band["p"], values["p"]) if isinstance(band, dict) else (band, values)
        assert np.mean(band, axis=0) == pytest.approx(values, rel=1e-6)
        assert 0.99 < result.to_dict()["r_squared"] < 1


def test_the_corrections_to_x_of_an_old_result_are_found_again():
    result = pickle.loads(CASES["curve fit: errors in x"][0][0])
    x = np.linspace(0.5, 5, 10)
    left = result.residuals + result.predict(x) - result.predict(x + result.delta)
    total = np.nansum((result.delta / (0.01 * x)) ** 2 + (left / 0.03) ** 2)
    assert total == pytest.approx(result.sum_square)


@pytest.mark.parametrize("name", ["curve fit: constraint", "curve fit: derived"])
def test_an_old_result_that_has_lost_its_constraints_has_no_profile(name):
    with pytest.raises(InputError, match="needs the constraints"):
        pickle.loads(CASES[name][0][0]).interval(method="profile")


def test_a_new_pickle_names_one_function_of_the_project():
    results = [pickle.loads(pickles[-1]) for pickles, _, _ in CASES.values()]
    results = [each for each in results if type(each).__name__ in _stored._HOMES]
    results += [nonlin_py.fit("a*exp(-k*x)", X, Y, {"a": 2, "k": 1})]
    results += [legacyfit.fit_many(nonlin_py.fit, "a*x", [(X, Y)], {"a": 1})]
    results += pickle.loads(CASES["original: nonlin"][0][0]).history
    assert {type(result).__name__ for result in results} == set(_stored._HOMES)
    operations = pickletools.genops(pickle.dumps(results, 3))
    named = {value for operation, value, _ in operations if operation.name == "GLOBAL"}
    assert {name for name in named if not name.startswith("numpy")} == {"legacyfit._stored restore"}


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_stored, "VERSION", _stored.VERSION + 1)
        data = pickle.dumps(nonlin_py.dminv([[2.0]]))
    with pytest.raises(InputError, match=r"stored by a newer legacyfit.*upgrade"):
        pickle.loads(data)


def test_byte_code_of_another_python_is_kept_but_not_loaded(monkeypatch):
    results = [
        nonlin_py.fit(f, X, Y, [2, 1]) for f in (lambda x, p: p[0] * p[1] ** x, models.decay)
    ]
    with monkeypatch.context() as patch:
        patch.setattr(functions, "_PYTHON", "cpython 3.99")
        data = pickle.dumps(results)
    by_value, by_name = pickle.loads(data)
    assert by_name.predict(1.0) == results[1].predict(1.0)
    assert str(by_value) == str(results[0])
    with pytest.raises(InputError, match=r"byte code of cpython 3\.99"):
        by_value.predict(1.0)
    monkeypatch.setattr(functions, "_PYTHON", "cpython 3.99")
    assert pickle.loads(pickle.dumps(by_value)).predict(1.0) == results[0].predict(1.0)


# lambda x, p: p[0] * x, as each version compiles it
BYTE_CODE = {
    (3, 11): "97007c016401190000000000000000007c007a0500005300",
    (3, 12): "97007c016401190000007c007a0500005300",
    (3, 13): "9500550153010500000055002d0500002400",
    (3, 14): "800056015e002c1a0000000000000000000056002c05000000000000000000002300",
}


@pytest.mark.parametrize("version", BYTE_CODE)
def test_the_version_of_unlabelled_byte_code_is_recognised(version):
    assert functions._is_ours(bytes.fromhex(BYTE_CODE[version])) == (
        version == sys.version_info[:2]
    )


@pytest.mark.parametrize("name", ["nonlin fit: lambda", "nonlin fit: numba"])
def test_old_byte_code_is_examined_before_it_is_loaded(name, monkeypatch):
    monkeypatch.setattr(functions, "_is_ours", lambda code: False)
    with pytest.raises(InputError, match="another version of Python"):
        pickle.loads(CASES[name][0][0]).predict(1.0)


def test_a_copy_keeps_a_model_that_cannot_be_pickled():
    held = (value for value in ())
    result = nonlin_py.fit(lambda x, p: held and models.decay(x, p), X, Y, [2, 1])
    assert copy.copy(result).predict(1.0) == result.predict(1.0)
    assert isinstance(pickle.loads(pickle.dumps(result)), legacyfit.FitResult)
