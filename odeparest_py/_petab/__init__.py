"""Translate a problem in PEtab version 1 (Schmiester et al. 2021) into the arguments of `fit`.

`files` reads the YAML and the tables. `sbml` and `mathml` turn the model into formulas;
`parameters`, `conditions` and `measurements` do so for a table each, and `problem` joins them.
Whatever cannot be translated is refused by name. No text from the files is ever run.
"""

from importlib.util import find_spec
from typing import Any

from legacyfit._errors import InputError
from legacyfit._files import StrPath


def read_petab(path: StrPath) -> dict[str, Any]:
    """Return the keyword arguments of `fit` for a PEtab version 1 problem with an SBML model.

    `path` is the problem's YAML file. The fit starts at the nominal values, and `y` has a row for
    each measurement, in the order of the files. It needs the extra ``legacyfit[petab]``.
    """
    arguments, _ = read_with_files(path)
    return arguments


def read_with_files(path: StrPath) -> tuple[dict[str, Any], list[str]]:
    """Return the arguments, and the paths of all the problem's files."""
    if not (find_spec("libsbml") and find_spec("yaml")):
        raise InputError("a PEtab problem needs two packages: pip install python-libsbml PyYAML")
    from odeparest_py._petab.files import read_index
    from odeparest_py._petab.problem import translate

    files = read_index(path)
    return translate(files), files.paths
