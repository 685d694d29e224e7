"""Pickles and JSON files of format 1 (made with Python 3.11) keep their numbers and meaning."""

import lzma
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

import legacyfit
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
