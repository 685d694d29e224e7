"""Run the installed SciPy's own tests of scipy.odr against `odrpack95_py.scipy_odr`."""

import os
import sys
from pathlib import Path

import pytest
import scipy

from odrpack95_py import scipy_odr

SUITE = Path(scipy.__file__).parent / "odr" / "tests" / "test_odr.py"


class Replacement:
    """A pytest plugin that makes sure of what is being tested."""

    def pytest_collection_modifyitems(self, items: list[pytest.Function]) -> None:
        for item in items:
            if item.module.ODR is not scipy_odr.ODR:
                raise pytest.UsageError(f"{SUITE} did not import the replacement")
            # SciPy skips its test of the report files, because its Fortran may crash there.
            item.own_markers = [mark for mark in item.own_markers if mark.name != "skipif"]


def main() -> int:
    if not SUITE.is_file():
        print(f"SciPy {scipy.__version__} has no {SUITE}; install SciPy 1.17", file=sys.stderr)
        return 2
    scipy_odr.install()
    isolated = ["-c", os.devnull, f"--rootdir={SUITE.parent}", "--noconftest"]
    options = ["-q", "--import-mode=importlib", "-p", "no:cacheprovider"]
    return pytest.main([str(SUITE), *isolated, *options, *sys.argv[1:]], plugins=[Replacement()])


if __name__ == "__main__":
    sys.exit(main())
