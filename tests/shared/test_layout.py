"""The rules of docs/maintaining.md that a machine can check."""

import ast
import graphlib
from importlib import import_module
from pathlib import Path

import pytest

from tests.harness.__main__ import REFERENCES

ROOT = Path(__file__).parents[2]
PORTS = ["chloe_py", "nonlin_py", "odeparest_py", "odrpack95_py"]
SUBMODULES = {"_original", "_kernels", "_report", "_paper", "_job", "_fit"}
SUBMODULES |= {"__main__", "_fit_command", "_compile"}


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


def modules_imported_by(node, modules):
    """An import within a function counts; one for type annotations alone does not."""
    if isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test):
        return
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        for name in (f"{node.module}.{alias.name}" for alias in node.names):
            yield name if name in modules else node.module
    for child in ast.iter_child_nodes(node):
        yield from modules_imported_by(child, modules)


def test_there_is_no_import_circle():
    modules = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for package in [*PORTS, "legacyfit"]
        for path in (ROOT / package).rglob("*.py")
    }
    imports = {
        name: set(modules_imported_by(ast.parse(path.read_text(encoding="utf-8")), modules))
        for name, path in modules.items()
    }
    assert "legacyfit._result.plot" in imports["legacyfit._result.fit_result"]
    graphlib.TopologicalSorter(imports).prepare()  # raises CycleError, which names the circle
