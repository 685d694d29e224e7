"""Pickles and JSON files of format 1 (made with Python 3.11) keep their numbers and meaning."""

import json
import lzma
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import legacyfit
import nonlin_py
from tests.stored import record
from tests.stored.observe import observe, observe_fit

CASES = pickle.loads(lzma.decompress((Path(__file__).parent / "format-1.pickle.xz").read_bytes()))
FITS = [name for name, (_, _, forms) in CASES.items() if "json" in forms]
# These are computed anew, by today's search and integrators. All else must have the same bits.
TOLERANCES = {"profile": 1e-3, "restarted": 1e-4, "band": 1e-4, "prediction band": 1e-4}
TOLERANCES |= {"inverse": 1e-4, "prediction": 1e-6}
TOLERANCES |= dict.fromkeys(
    ["interval", "covariance", "stderr", "correlation", "derived", "r_squared"], 1e-11
)

pytestmark = pytest.mark.filterwarnings("ignore:.*(extrapolation|lower minimum)")


def assert_same(ours, theirs, key=""):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        for name in theirs:
            assert_same(ours[name], theirs[name], key if key in TOLERANCES else name)
    elif isinstance(theirs, list):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair, key)
    elif key == "inverse" and isinstance(theirs, str) and theirs == "InputError":
        return  # more models can be inverted now
    elif key == "summary":
        assert ours.partition("\n\n")[0] == theirs.partition("\n\n")[0]
    elif key in TOLERANCES and not isinstance(theirs, str):
        np.testing.assert_allclose(ours, theirs, rtol=TOLERANCES[key], err_msg=key)
    else:
        np.testing.assert_equal(ours, theirs, key)


def skip_foreign_byte_code(data):
    if b"CodeType" in data and sys.version_info[:2] != (3, 11):
        pytest.skip("its function is byte code of Python 3.11")


@pytest.mark.parametrize("name", [name for name in CASES if name not in FITS])
def test_the_pickle_of_an_original_gives_what_the_release_gave(name):
    at, _, forms = CASES[name]
    data, seen = forms["pickle"]
    assert_same(observe(pickle.loads(data), at), seen)


@pytest.mark.parametrize("name", FITS)
def test_the_pickle_of_a_fit_gives_what_the_release_gave_also_when_pickled_again(name):
    at, group, forms = CASES[name]
    data, seen = forms["pickle"]
    skip_foreign_byte_code(data)
    assert_same(observe_fit(pickle.loads(pickle.dumps(pickle.loads(data))), at, group), seen)


@pytest.mark.parametrize("name", FITS)
def test_the_file_of_a_fit_gives_what_the_release_gave_also_when_saved_again(name, tmp_path):
    at, group, forms = CASES[name]
    data, seen = forms["json"]
    path = tmp_path / "fit.json"
    path.write_bytes(data)
    legacyfit.load(path).save(path)
    assert_same(observe_fit(legacyfit.load(path), at, group), seen)


def loaded(name, folder, change=lambda text: text):
    (folder / "fit.json").write_text(change(CASES[name][2]["json"][0].decode()))
    return legacyfit.load(folder / "fit.json")


@pytest.mark.parametrize(
    ("name", "sy"),
    [
        ("nonlin fit: lambda", None),
        ("nonlin options: sy", None),
        ("nonlin fit: weights", 0.02 * np.linspace(0.5, 5, 10)),
        ("chloe options: estimated sy", None),
        ("odeparest options: doses", 0.03),
    ],
)
def test_an_old_result_has_its_likelihood(name, sy, tmp_path):
    result = loaded(name, tmp_path)
    scales = 0
    if sy is None:
        sy = np.sqrt(np.nanmean(result.residuals**2, axis=0))
        scales = np.size(sy)
    top = np.nansum(stats.norm.logpdf(result.residuals, 0, sy))
    assert result.log_likelihood == pytest.approx(top)
    assert result.aic == pytest.approx(2 * (len(result.names) + scales - top))


def test_an_old_result_is_compared_with_a_new_one(tmp_path):
    new = nonlin_py.fit("exponential", record.X, record.Y)
    olds = [loaded(f"nonlin fit: {name}", tmp_path) for name in ("formula", "lambda")]
    f = (olds[0].sum_square / new.sum_square - 1) * 7
    for old in olds:
        assert legacyfit.compare(old, new).p_value[1] == pytest.approx(stats.f.sf(f, 1, 7))


def test_an_old_file_may_have_had_its_keys_sorted(tmp_path):
    name = "nonlin options: order"
    result = loaded(name, tmp_path, lambda text: json.dumps(json.loads(text), sort_keys=True))
    assert result.predict(CASES[name][0]) == pytest.approx(CASES[name][2]["json"][1]["prediction"])
