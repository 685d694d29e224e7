"""Formulas: what they mean, their derivatives, and their limits."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from legacyfit import InputError
from legacyfit._formula import add_formula, compile_formulas, compile_tape, parse
from legacyfit._formula.operations import FUNCTIONS, OPERATIONS
from legacyfit._formula.tape import Tape


def program(*texts, variables=("x",), params=("a", "b")):
    return compile_formulas(tuple(map(parse, texts)), variables, params)


MEANINGS = {
    "-a^2": -9,
    "2^a^2": 512,
    "a**-1*6": 2,
    "a - b - 1": -2,
    "a/b/2": 0.375,
    "1.5D1 + .5e1 + 2.": 22,
    "a × b − 1": 11,
    "LOG(EXP(a)) + dsqrt(b)": 5,
    "max(a, b, x)": 5,
    "a < b <= 4": 1,
    "a if x > 9 or not b else b": 4,
    "where(x >= 5, a, b)": 3,
    "cos(pi*a)": -1,
    "a = b": -1,
    "-x % a + 10*mod(x, -a) + 2*x % b": 1 - 10 + 2,
}


def test_operators_mean_what_they_do_in_mathematics():
    values = program(*MEANINGS).evaluate([5.0], [3.0, 4.0])[:, 0]
    assert dict(zip(MEANINGS, values, strict=True)) == pytest.approx(MEANINGS)


def test_every_function_has_the_derivative_that_differences_give():
    names = sorted(set(FUNCTIONS.values()) - {"if"})
    inner = {"acosh": "(1 + a*x)"}
    texts = [
        f"{name}({inner.get(name, 'a*x')}{', b' * (OPERATIONS[name].arity - 1)})" for name in names
    ]
    code, x, params, h = program(*texts), np.array([0.9]), np.array([0.7, 1.3]), 1e-6
    by_x = (code.evaluate(x + h, params) - code.evaluate(x - h, params)) / (2 * h)
    by_params = [code.evaluate(x, params + e) - code.evaluate(x, params - e) for e in h * np.eye(2)]
    expected = np.concatenate([by_x.ravel(), np.hstack(by_params).ravel() / (2 * h)])
    assert code.evaluate(x, params, "fx", "fp").ravel() == pytest.approx(expected, abs=1e-8)


def test_the_derivative_of_log_gamma_is_digamma():
    x = np.array([-2.5, -0.3, 1e-3, 1.0, 7.7, 1e4])
    slopes = program("lgamma(x)", params=()).evaluate(x, [], "fx")[0]
    assert slopes == pytest.approx(special.digamma(x), rel=1e-13)


def test_derivatives_stay_finite_where_the_textbook_form_is_zero_over_zero():
    code = program("a*x^b", "a/(1 + exp(b*(1000 - x)))", "sqrt(a*x) + b")
    assert code.evaluate([0.0], [2.0, 1.5], "fp").ravel().tolist() == [0, 0, 0, 0, 0, 1]


def test_names_are_the_users_own_and_stay_text():
    odd = "it's {odd}\n# 'name'"
    names = ("gamma", "beta", "lambda", "E", "I", "S", "pi", "if", "θ", odd)
    text = f"gamma(gamma) + beta + lambda + E + I + S + pi + if + θ + `{odd}`*x"
    value = program(text, params=names).evaluate([2.0], [5, 1, 2, 3, 4, 5, 6, 7, 8, 9])
    assert value.item() == pytest.approx(math.factorial(4) + 36 + 18)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9**9**9**9", "no finite number"),
        ("(" * 50_000 + "x" + ")" * 50_000, "limit of 20,000 characters"),
        ("(" * 5_000 + "x" + ")" * 5_000, "deeper than the limit"),
        ("-" * 5_000 + "x", "deeper than the limit"),
        ("x" + "^x" * 5_000, "deeper than the limit"),
        ("x" + "*x" * 5_000, "limit of 2,000 operations"),
        ("1e999*x", "too large"),
        ("x + 1/0", "no finite number"),
        ("", "missing before the end"),
        ("2x", "column 2 .* operator such as '\\*' is missing"),
        ("a(x + 1)", "no function 'a'"),
        ("epx(x)", "did you mean 'exp'"),
        ("A*x + b", "did you mean 'a'"),
        ("ax + b", "as in a\\*x"),
        ("a*x² + b", "written with '\\^'"),
        ("a*x + b*π", "written pi"),
        ("a*exp^(b*x)", "written exp\\(...\\)"),
        ("np.exp(x)", "without its module"),
        ("b[0]*x", "brackets are round"),
        ("exp(x", "'\\)' is missing"),
        ("exp(x, 2)", "takes 1 argument"),
        ("a = b = x", "comparison is written"),
        ("a*x + c", "'c', at column 7 .* not a parameter"),
        ("e^x", "exp\\(1\\)"),
    ],
    ids=lambda text: text[:20],
)
def test_a_refusal_names_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        program(text)


def test_a_mistyped_name_gets_a_suggestion_and_a_forgotten_one_does_not():
    with pytest.raises(InputError, match="did you mean 'prey'"):
        program("rate1*prey - pray^2", variables=("prey",), params=("rate1",))
    with pytest.raises(InputError, match=r"variable \(prey\)$"):
        program("rate1*prey - rate2", variables=("prey",), params=("rate1",))


PIECES = ["x", "a", "1", "0", "1e308", ".", "(", ")", ",", "exp", "min", "if", "else", "not", "`"]


@given(st.lists(st.sampled_from([*PIECES, *"+-*/^=<&! "]) | st.characters(), max_size=12))
def test_any_text_is_read_or_refused_with_its_place(pieces):
    try:
        assert parse("".join(pieces)).steps
    except InputError as error:
        assert "column" in str(error)


def test_a_sparse_system_has_its_zeros_filled_in():
    states = tuple(f"s{k}" for k in range(8))
    code = program(*(f"{state}^2" for state in states), variables=states, params=())
    x = np.arange(16.0).reshape(2, 8)
    expected = np.stack([np.diag(2 * row) for row in x], axis=-1)
    assert code.evaluate(x, [], "fx").reshape(8, 8, 2).tolist() == expected.tolist()


def test_definitions_are_substituted_in_any_order_but_not_in_a_circle():
    tape, definitions = Tape(), {"k": parse("a*T"), "T": parse(310)}
    root = add_formula(tape, parse("k*x"), definitions)
    code = pickle.loads(pickle.dumps(compile_tape(tuple(tape.steps), (root,), ("x",), ("a",))))
    assert code.evaluate([2.0], [3.0], "f", "fp").ravel().tolist() == [1860, 620]
    with pytest.raises(InputError, match="k -> T -> k"):
        add_formula(tape, parse("k*x"), {**definitions, "T": parse("k")})


def test_a_program_pickles():
    copy = pickle.loads(pickle.dumps(program("a*x + b")))
    assert copy.evaluate([2.0], [3.0, 4.0]).item() == 10
