import os
import shutil
import signal

import pytest
from hypothesis import settings

from legacyfit._runtime.modes import COMPILED, INTERPRETED, using_mode

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Keep the tests' formulas and Fortran builds out of the user's cache folder."""
    os.environ.setdefault("LEGACYFIT_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(scope="session", autouse=True)
def _compiled_unless_told():
    """Where "auto" switches depends on timing. Commands that a test starts are left in "auto"."""
    with using_mode(None if os.environ.get("LEGACYFIT_MODE") else COMPILED):
        yield


@pytest.fixture(params=[COMPILED, INTERPRETED])
def each_mode(request):
    """Run a test both ways."""
    with using_mode(request.param):
        yield request.param


@pytest.fixture(scope="session", autouse=True)
def _enable_ctrl_c():
    """A shell's background job ignores SIGINT, and the tests of Ctrl-C would then never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def gfortran():
    """Skip a test where there is no Fortran compiler; in CI that is a failure."""
    if shutil.which("gfortran") is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("gfortran is not installed")
