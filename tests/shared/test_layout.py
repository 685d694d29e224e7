"""The rules of docs/maintaining.md that a machine can check."""

import ast
import functools
import graphlib
import math
from importlib import import_module
from pathlib import Path

import pytest

from tests.harness.__main__ import REFERENCES

ROOT = Path(__file__).parents[2]
PORTS = ["chloe_py", "nonlin_py", "odeparest_py", "odrpack95_py"]
SUBMODULES = {"_original", "_kernels", "_report", "_paper", "_job", "_fit"}
SUBMODULES |= {"__main__", "_fit_command", "_compile"}
BY_NAME = "import_module", "__import__"
OTHER_FINDERS = {
    "legacyfit._lazy",  # a submodule of the package that calls it
    "legacyfit._cli.command",  # likewise
    "odrpack95_py.scipy_odr._install",  # its own package
    "legacyfit._table.source",  # a decompressor of the standard library
    "legacyfit._fortran.original",  # the port that an old job's own program was linked with
}


def imported_packages(package, leave_out=None):
    for path in (ROOT / package).rglob("*.py"):
        if leave_out and path.is_relative_to(ROOT / leave_out):
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


def submodules_of(package):
    folder = ROOT / package
    return {path.stem for path in folder.glob("*.py")} | {
        path.parent.name for path in folder.glob("*/__init__.py")
    }


@pytest.mark.parametrize("package", [*PORTS, "legacyfit"])
def test_no_package_imports_a_port_but_itself(package):
    assert set(imported_packages(package)) & set(PORTS) <= {package}


@pytest.mark.parametrize("package", [*PORTS, "legacyfit"])
def test_only_the_runtime_imports_numba(package):
    assert not {"numba", "llvmlite"} & set(imported_packages(package, "legacyfit/_runtime"))


@pytest.mark.parametrize("port", PORTS)
def test_the_ports_have_the_same_submodules(port):
    assert submodules_of(port) - {"__init__", "scipy_odr", "_petab"} == SUBMODULES


@pytest.mark.parametrize("package", [*PORTS, "legacyfit"])
def test_only_documented_names_are_public(package):
    module = import_module(package)
    public = {name for name in {*dir(module), *submodules_of(package)} if not name.startswith("_")}
    assert public - {"scipy_odr"} == set(module.__all__) - {"scipy_odr"}
    assert all(getattr(module, name).__doc__ for name in module.__all__)


@pytest.mark.parametrize("port", PORTS)
def test_every_published_run_has_its_figures(port):
    files = {path.stem for path in (REFERENCES / port.removesuffix("_py")).glob("*.json")}
    assert files - {"paper"} == set(import_module(f"{port}._paper").RUNS)


# Each may import only those of later rows. Results store themselves, so the formats lie below them.
LAYERS = [
    {"_fortran"},
    {"_cli"},
    {"_many"},
    {"_result"},
    {"_curve", "_ode"},
    {"_models"},
    {"_spec"},
    {"_lsq"},
    {"_stored", "_formula", "_table"},
    {"_runtime"},
]


@functools.cache
def sources():
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
            path.read_text(encoding="utf-8")
        )
        for package in [*PORTS, "legacyfit"]
        for path in (ROOT / package).rglob("*.py")
    }


def modules_imported_by(tree):
    """An import within a function counts, and so does one for type annotations alone."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name in sources() else node.module


def test_there_is_no_import_circle():
    imports = {name: set(modules_imported_by(tree)) for name, tree in sources().items()}
    assert "legacyfit._result.plot" in imports["legacyfit._result.fit_result"]
    assert "legacyfit._result" in imports["legacyfit"]
    graphlib.TopologicalSorter(imports).prepare()  # raises CycleError, which names the circle


def test_each_package_imports_only_those_below_it():
    depths = {f"legacyfit.{name}": depth for depth, row in enumerate(LAYERS) for name in row}
    folders = {f"legacyfit.{path.parent.name}" for path in ROOT.glob("legacyfit/*/__init__.py")}
    assert folders == set(depths)
    upward = set()
    for name, tree in sources().items():
        home = ".".join(name.split(".")[:2])
        for imported in modules_imported_by(tree) if name.startswith("legacyfit.") else ():
            other = ".".join(imported.split(".")[:2])
            # The single modules, such as _checks, stand beside the lowest package.
            if other != home and depths.get(other, math.inf) <= depths.get(home, len(LAYERS) - 2):
                upward.add(f"{name} imports {imported}")
    assert upward == set()


def test_only_storage_finds_a_port_by_name():
    finders = {
        name
        for name, tree in sources().items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(BY_NAME)
    }
    assert "legacyfit._stored.ports" in finders
    assert {name for name in finders if not name.startswith("legacyfit._stored")} <= OTHER_FINDERS


def test_no_arguments_travel_by_locals():
    assert not [name for name, tree in sources().items() if "**locals()" in ast.unparse(tree)]


def test_only_its_own_module_reads_the_private_fields_of_a_result():
    private = {"_findings", "_outcome", "_overview", "_complete_fit", "_stored_model"}
    readers = {
        name
        for name, tree in sources().items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr in private
    }
    assert readers == {"legacyfit._result.fit_result"}
