"""A formula gives the same bits however it runs, and is compiled only when that pays."""

import decimal
import gc
import itertools
import math
import os
import subprocess
import sys
import weakref

import numpy as np
import pytest
from scipy import special

from legacyfit._formula import compile_formulas, parse
from legacyfit._formula.operations import FUNCTIONS, OPERATIONS
from legacyfit._runtime.modes import AUTO, COMPILED, INTERPRETED, current_mode, using_mode

EDGES = [0.0, -0.0, 1.0, -1.0, 2.0, -0.5, 5e-324, 1e308, 709.9, -745.0, np.inf, -np.inf, np.nan]
ROWS = np.r_[
    list(itertools.product(EDGES, EDGES)), np.random.default_rng(0).uniform(-3, 3, (100, 2))
]
NEEDS_COMPILER = pytest.mark.skipif(
    os.environ.get("NUMBA_DISABLE_JIT", "0") != "0", reason="nothing is compiled"
)


def program(*texts, variables=("x", "y"), params=(), **options):
    return compile_formulas(tuple(map(parse, texts)), variables, params, **options)


def bits(values):
    return np.where(np.isnan(values), np.nan, values).view(np.int64).tolist()


@pytest.mark.parametrize("scalar", [False, True])
def test_floats_arrays_and_machine_code_give_the_same_bits(scalar):
    texts = [
        f"{name}({', '.join('xya'[: OPERATIONS[name].arity])})"
        for name in sorted(set(FUNCTIONS.values()))
    ]
    texts += ["x/y", "x < y or x >= a", "x == y and not y", "x^-3", "x^0.5", "8^x", "exp(a)", "0"]
    texts += ["log(1 + x^y)", "sinh(x)/cosh(y)*erfc(x)", "sqrt(gamma(x) - expm1(y))^a"]
    texts += ["asinh(exp(x) - 1) + log1p(exp(y))"]
    code = program(*texts, params=("a",), scalar=scalar)
    results = []
    for mode, rows in itertools.product((INTERPRETED, COMPILED), (1, 3, len(ROWS))):
        with using_mode(mode):
            blocks = np.split(ROWS, range(rows, len(ROWS), rows))
            parts = [code.evaluate(block, [1.7], "f", "fx", "fp") for block in blocks]
        results.append(bits(np.hstack(parts)))
    assert all(result == results[0] for result in results)


@pytest.mark.parametrize("mode", [INTERPRETED, COMPILED])
@pytest.mark.parametrize("rows", [0, 1, 2, 5, 30])
def test_entries_that_are_constant_absent_or_an_input_are_filled_in(mode, rows):
    code, x = program("y", "3"), ROWS[len(ROWS) - rows :]
    with using_mode(mode):
        assert code.evaluate(x, []).tolist() == [x[:, 1].tolist(), [3] * rows]
        assert code.evaluate(x, [], "fp").shape == (0, rows)
        assert program("3").evaluate(x, [], "fx").tolist() == [[0] * rows] * 2


@pytest.mark.parametrize(
    ("text", "oracle"),
    [
        ("x/y", np.divide),
        ("x % y", np.remainder),
        ("x^y", np.power),
        ("min(x, y)", np.minimum),
        ("max(x, y)", np.maximum),
        *((f"{f.__name__}(x)", f) for f in (np.exp, np.log, np.sqrt, np.sin, np.arctanh, np.sinh)),
        *((f"{f.__name__}(x)", f) for f in (np.floor, np.ceil, np.sign)),
    ],
)
def test_where_python_would_raise_the_result_is_that_of_ieee(text, oracle):
    with np.errstate(all="ignore"):
        expected = oracle(*ROWS.T[: oracle.nin])
    with using_mode(INTERPRETED):
        values = [program(text).evaluate(row, []).item() for row in ROWS]
    np.testing.assert_allclose(values, expected, rtol=1e-15)


def test_exp_is_within_one_unit_in_the_last_place():
    rng = np.random.default_rng(0)
    edges = [709.782712893384, -745.1332191019411, -745.1332191019412, -708.3964185322641]
    x = np.r_[
        edges, rng.uniform(-745, 709, 500), rng.uniform(-1, 1, 500), rng.uniform(-746, -705, 99)
    ]
    code = program("exp(x)", variables=("x",))
    for given, value in zip(x, code.evaluate(x, [])[0], strict=True):
        error = abs(decimal.Decimal(given).exp() - decimal.Decimal(value))
        assert error < decimal.Decimal(math.ulp(value))
    assert code.evaluate([709.7827128933841, 0.0, -745.14], [])[0].tolist() == [np.inf, 1, 0]


def units_in_the_last_place(values, exact):
    pairs = zip(values, exact, strict=True)
    return np.array([float(abs(decimal.Decimal(v) - e)) / math.ulp(v) for v, e in pairs])


def test_log_and_powers_are_as_accurate_as_the_manual_says():
    rng = np.random.default_rng(0)
    x = np.r_[
        10 ** rng.uniform(-30, 30, 300), rng.uniform(0.5, 2, 600), 1 + rng.normal(0, 1e-9, 50)
    ]
    y = rng.normal(0, 1, x.size) * np.where(abs(np.log(x)) < 1, 30, 2)
    logs, powers = program("log(x)"), program("x^y")
    rows = np.c_[x, y]
    exact = [decimal.Decimal(u).ln() for u in x]
    assert units_in_the_last_place(logs.evaluate(rows, [])[0], exact).max() < 1
    exact = [(decimal.Decimal(v) * log).exp() for v, log in zip(y, exact, strict=True)]
    assert all(units_in_the_last_place(powers.evaluate(rows, [])[0], exact) < 1 + abs(y) / 4)


def test_sines_are_within_two_units_in_the_last_place_also_beside_their_zeros():
    rng = np.random.default_rng(0)
    x = np.r_[rng.uniform(-9, 9, 3000), np.geomspace(1e-9, 1e22, 3000), np.arange(999) * np.pi / 2]
    values = program("sin(x)", "cos(x)", variables=("x",)).evaluate(x, [])
    np.testing.assert_array_max_ulp(values, [np.sin(x), np.cos(x)], 2)


def test_a_scalar_program_has_the_bits_of_the_c_library():
    x = np.linspace(0.1, 9, 200).tolist()
    values = program("exp(x)", "8^x", "x^3", variables=("x",), scalar=True).evaluate(x, [])
    assert values.T.tolist() == [[math.exp(v), math.pow(8, v), v * (v * v)] for v in x]


def test_voigt_is_scipys_also_where_a_width_is_zero():
    x = np.r_[np.linspace(-9, 9, 145), np.geomspace(1e-9, 1e9, 19), np.inf]
    widths = [0.0, 1e-14, 1e-3, 0.5, 1.0, 8.8, 1e5]
    rows = np.array(list(itertools.product(x, [0.0, 0.5, 1.0, 1e5], widths)))
    values = program("voigt(x, s, g)", variables=("x", "s", "g")).evaluate(rows, [])[0]
    np.testing.assert_allclose(values, special.voigt_profile(*rows.T), rtol=2e-13)


@pytest.mark.parametrize(("sigma", "gamma"), [(1, 0.7), (1, 0), (0, 1), (1e-6, 1), (1, -0.2)])
def test_voigt_has_the_slopes_of_scipys(sigma, gamma):
    rows = np.array([[x, sigma, gamma] for x in np.linspace(-8, 8, 41)])
    slopes = program("voigt(x, s, g)", variables=("x", "s", "g")).evaluate(rows, [], "fx")
    for slope, step in zip(slopes, 1e-5 * np.eye(3), strict=True):
        up, down = (
            special.voigt_profile(x, abs(s), g) for x, s, g in ((rows + step).T, (rows - step).T)
        )
        assert slope == pytest.approx((up - down) / 2e-5, abs=1e-9)


def test_small_work_imports_no_compiler_and_writes_no_file(tmp_path):
    script = (
        "import sys; from legacyfit._formula import compile_formulas, parse;"
        "code = compile_formulas((parse('exp(a*x)'),), ('x',), ('a',));"
        "print(code.evaluate([3.0] * 99, [0.0], 'fp')[0, 0],"
        "{'numba', 'llvmlite', 'scipy', 'sympy'} & set(sys.modules))"
    )
    environment = {**os.environ, "LEGACYFIT_CACHE_DIR": str(tmp_path), "LEGACYFIT_MODE": "auto"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed == "3.0 set()\n"
    assert not list(tmp_path.iterdir())


@NEEDS_COMPILER
def test_a_formula_is_compiled_once_its_work_pays_for_it():
    code = program("exp(x*y) + 1234")
    with using_mode(AUTO):
        assert current_mode() == AUTO
        assert code.native("f").address == 0
        for _ in range(100):
            code.evaluate(np.ones((100_000, 2)), [])
            if code.native("f").address:
                return
    pytest.fail("ten million rows were interpreted")


@NEEDS_COMPILER
def test_the_code_of_a_formula_that_is_no_longer_used_is_freed():
    with using_mode(COMPILED):
        model = program("x + 4321*y").native("f")
        assert model.address
    machine_code = weakref.ref(model.code.built)
    del model
    for k in range(compile_formulas.cache_info().maxsize):
        program(f"x + {k}.5")
    gc.collect()
    assert machine_code() is None
