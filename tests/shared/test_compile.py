"""The `compile` subcommand leaves nothing to compile, and `--version`."""

import ast
import pkgutil
import subprocess
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import numba
import numpy as np
import pytest

from legacyfit._runtime.jit import Kernel, Routine
from legacyfit._runtime.modes import INTERPRETED, using_mode
from legacyfit._runtime.runs import Run
from legacyfit._runtime.sources import PYTHON_ALONE

ROOT = Path(__file__).parents[2]
PORTS = ["chloe_py", "nonlin_py", "odeparest_py", "odrpack95_py"]
X = np.linspace(0.5, 4, 12)
Y = (2 * np.exp(-0.7 * X)).round(2)
START = {"a": 1, "k": 1}
SHARED_OPTIONS = [
    {},
    {"fixed": ["a"]},
    {"bounds": {"k": (0.9, 2)}},
    {"loss": "huber"},
    {"priors": {"k": (0.7, 0.1)}},
    {"group": 6 * ["one", "two"], "local": ["a"]},
]


def use_result(result):
    result.summary()
    result.interval(0.9, method="profile")
    result.predict(X)


def curve_fits(port, own_options):
    frozen = np.array([X, Y]).T
    frozen.flags.writeable = False
    for model in ("a*exp(-k*x)", lambda x, a, k: a * np.exp(-k * x)):
        for options in [*SHARED_OPTIONS, {"constraints": ["a = 3*k"]}, *own_options]:
            result = port.fit(model, *frozen.T, START, **options)
        use_result(result)
        result.band(X)
    port.fit("exponential", X, Y)
    for errors in ({"noise": "poisson"}, {"noise": "lognormal"}, {"sy": "0.1*fit"}):
        port.fit("a*exp(-k*x)", X, (10 * Y).round(), START, **errors).band(X)
    port.fit("a*u + k*v", {"u": X, "v": X * X}, Y, START)


def ode_fits(port):
    for model in ({"s": "-k*s"}, lambda t, y, p: -p[1] * y):
        for options in SHARED_OPTIONS[:3]:
            result = port.fit(model, X[:4], {"s": Y[:4]}, START, initial={"s": "a"}, **options)
        result.predict(X)
    both = {"s": Y[:4], "p": 2 - Y[:4] + 0.01 * np.cos(9 * X[:4])}
    port.fit({"s": "-k*s", "p": "k*s"}, X[:4], both, START, initial={"s": "a", "p": 0})


def ordinary_work(name):
    port = import_module(name)
    for run in list(import_module(f"{name}._paper").RUNS.values())[1:3]:
        run()
    if name == "nonlin_py":
        curve_fits(port, [{"sy": 0.1 + 0.01 * X}, {"cov_y": np.eye(12) + 0.1}])
    elif name == "odrpack95_py":
        curve_fits(port, [{"sx": 0}, {"sx": 0.1, "sy": 0.1, "correlation": 0.5}])
        port.fit("x^2 + y^2 = r^2", {"x": np.cos(X), "y": np.sin(X)}, None, {"r": 2})
    else:
        ode_fits(port)
    if name == "odeparest_py":
        job = [str(ROOT / "examples/odeparest" / file) for file in ("gear.alg", "gear.tape")]
        assert import_module(f"{name}.__main__").main(["run", *job]) == 0


@pytest.mark.parametrize("name", PORTS)
def test_warming_up_reaches_each_kernel_with_each_signature(monkeypatch, name):
    calls, interpret = set(), Run.interpret

    def noted(run, args):
        calls.add((run._kernel.__name__, *map(numba.typeof, args)))
        return interpret(run, args)

    monkeypatch.setattr(Run, "interpret", noted)
    with using_mode(INTERPRETED):
        import_module(f"{name}._compile").warm_up()
        warmed = calls.copy()
        ordinary_work(name)
    assert warmed
    assert calls - warmed == set()


def all_routines():
    for package in ["legacyfit", *PORTS]:
        for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            members = vars(import_module(module.name)).values()
            yield from (member for member in members if isinstance(member, Routine))


def test_every_kernel_is_warmed_by_some_port(monkeypatch):
    reached, interpret = set(), Run.interpret

    def noted(run, args):
        reached.add(run._kernel)
        return interpret(run, args)

    monkeypatch.setattr(Run, "interpret", noted)
    with using_mode(INTERPRETED):
        for name in PORTS:
            import_module(f"{name}._compile").warm_up()
    kernels = {routine for routine in all_routines() if isinstance(routine, Kernel)}
    assert sorted(kernel.__name__ for kernel in kernels - reached) == []


def test_no_routine_names_anything_from_a_file_that_the_cache_leaves_out():
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts) for path in PYTHON_ALONE}
    for routine in set(all_routines()):
        code = routine.function.__code__
        statements = ast.parse(Path(code.co_filename).read_text(encoding="utf-8")).body
        imports = [one for one in statements if getattr(one, "module", None) in modules]
        imported = {alias.asname or alias.name for one in imports for alias in one.names}
        if routine.twin is not routine.function:  # an intrinsic's body is never compiled
            assert imported.isdisjoint(code.co_names), routine.__name__


def command(*words):
    return subprocess.run([sys.executable, "-m", *words], cwd=ROOT, capture_output=True, text=True)


def test_compile_fills_the_cache(monkeypatch):
    assert "in the cache" in command("nonlin_py", "compile").stdout
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    refused = command("nonlin_py", "compile")
    assert (refused.returncode, "NUMBA_DISABLE_JIT" in refused.stderr) == (2, True)


@pytest.mark.parametrize("name", PORTS)
def test_the_version_is_that_of_the_distribution(name):
    assert command(name, "--version").stdout.split()[-1] == version("legacyfit")
