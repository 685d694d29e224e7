import os
import shutil
import signal

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Keep the tests' formulas and Fortran builds out of the user's cache folder."""
    os.environ.setdefault("LEGACYFIT_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(scope="session", autouse=True)
def _heed_ctrl_c():
    """A shell's background job ignores SIGINT, and the tests of Ctrl-C would then never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def gfortran():
    """Skip a test where there is no Fortran compiler; in CI that is a failure."""
    if shutil.which("gfortran") is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("gfortran is not installed")
