"""A part of a formula may overflow or underflow where the whole does not."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import nonlin_py
from legacyfit._formula import compile_formulas, parse
from legacyfit._formula.overflow import steps_to_scale
from legacyfit._formula.tape import Tape

BOTH_SIGNS = np.r_[-np.geomspace(0.1, 1e4, 150), np.geomspace(0.1, 1e4, 150), -370, 355, -740]
POSITIVE = BOTH_SIGNS[BOTH_SIGNS > 0]


def tail(u):
    return np.exp(u + special.log_ndtr(-np.sign(u) * np.sqrt(2 * abs(u))) + np.log(2))


# In u = a*x: the textbook's form, one that is safe to compute, and where it has a value.
FORMS = {
    "exp(u)/(1 + exp(u))": (special.expit, BOTH_SIGNS),
    "1/(1 + 1/exp(u))": (special.expit, BOTH_SIGNS),
    "10^u/(1 + 10^u)": (lambda u: special.expit(u * np.log(10)), BOTH_SIGNS),
    "exp(u)/(1 + exp(u))^2": (stats.logistic.pdf, BOTH_SIGNS),
    "exp(u)/sqrt(1 + exp(2*u))": (lambda u: np.sqrt(special.expit(2 * u)), BOTH_SIGNS),
    "exp(-u)/(exp(-u) + exp(-u - 1/u))": (lambda u: special.expit(1 / u), BOTH_SIGNS),
    "log(1 + exp(u))": (lambda u: np.logaddexp(0, u), BOTH_SIGNS),
    "log1p(exp(u))": (lambda u: np.logaddexp(0, u), BOTH_SIGNS),
    "log10(exp(-u) + exp(-2*u))": (lambda u: np.logaddexp(-u, -2 * u) / np.log(10), BOTH_SIGNS),
    "log(cosh(u))": (lambda u: np.logaddexp(u, -u) - np.log(2), BOTH_SIGNS),
    "asinh(sinh(u))": (lambda u: u, BOTH_SIGNS),
    "acosh(cosh(u))": (abs, BOTH_SIGNS),
    "(1 + exp(u))^-0.001": (lambda u: np.exp(-0.001 * np.logaddexp(0, u)), BOTH_SIGNS),
    "cosh(u)/sinh(u) - 1/u": (lambda u: 1 / np.tanh(u) - 1 / u, BOTH_SIGNS),
    "u^2*exp(u)/expm1(u)^2": (lambda u: u * u * np.exp(-u) / np.expm1(-u) ** 2, POSITIVE),
    "u^3/(exp(u) - 1)": (lambda u: -(u**3) * np.exp(-u) / np.expm1(-u), POSITIVE),
    "exp(u)*exp(-exp(u))": (stats.gumbel_l.pdf, BOTH_SIGNS),
    "exp(u)*erfc(sqrt(u))": (lambda u: special.erfcx(np.sqrt(u)), POSITIVE),
    "exp(u)*(1 - erf(sqrt(u)))": (tail, POSITIVE),
    "exp(u)*(erf(-sqrt(u)) + 1)": (tail, POSITIVE),
    "-exp(u)*(erf(sqrt(u)) - 1)": (tail, POSITIVE),
    "u^u*exp(-u)/gamma(u + 1)": (lambda u: stats.gamma.pdf(u, u + 1), POSITIVE),
    "(1e-9*u)^(50*a)/((1e-9*u)^(50*a) + 1e-9^(50*a))": (None, POSITIVE),
    "3*step(u)*(1 - exp(-u))": (lambda u: -3 * np.expm1(-np.maximum(u, 0)), BOTH_SIGNS),
    "max(u, 0)*exp(-u)": (lambda u: np.maximum(u, 0) * np.exp(-abs(u)), BOTH_SIGNS),
}


def program(text, **options):
    formula = parse(text.replace("u", "(a*x)"))
    return compile_formulas((formula,), ("x",), ("a",), **options)


@pytest.mark.parametrize("text", FORMS)
def test_values_and_slopes_are_those_of_a_safe_form(text):
    safe, x = FORMS[text]
    safe = safe or (lambda u: special.expit(50 * np.log(u)))
    step = 1e-6 * np.minimum(abs(x), 100)
    with np.errstate(all="ignore"):
        expected = safe(x)
        slopes = (safe(x + step) - safe(x - step)) / (2 * step)
    values, by_x, by_a = program(text).evaluate(x, [1.0], "f", "fx", "fp")
    assert values == pytest.approx(expected, rel=1e-10, abs=1e-15)
    assert by_x == pytest.approx(slopes, rel=1e-4, abs=1e-8)
    assert np.isfinite(by_a).all()


def test_the_rates_of_a_differential_equation_are_safe_but_a_decks_formula_is_fortrans():
    text = "exp(u)/(1 + exp(u))"
    assert program(text, scalar=True).evaluate([800.0], [1.0]).item() == 1
    assert np.isnan(program(text, scalar=True, as_written=True).evaluate([800.0], [1.0]))


@pytest.mark.parametrize(
    "text",
    [
        "a*exp(-k*x) + b*exp(-m*x)",
        "a/(1 + exp(-k*x))/(1 + exp(m*x))",
        "a + b/(1 + (k/x)^m)",
        "a*exp(-k*x)*sin(m*x)",
        "a*x^3/(exp(k*x) - 1)",
    ],
)
def test_a_formula_that_is_safe_as_it_stands_is_left_alone(text):
    tape, formula = Tape(), parse(text)
    assert not steps_to_scale(tape, [tape.copy(formula.steps, formula.root, tape.name)], True)


@pytest.mark.parametrize(
    ("text", "safe", "start"),
    [
        ("a*max(1 - x/m, 0)^0.4", lambda x, a, m: a * np.maximum(1 - x / m, 0) ** 0.4, 10),
        ("a*sqrt(m - x)", lambda x, a, m: a * np.sqrt(m - x), 11),
    ],
)
def test_a_start_may_put_a_vertical_tangent_on_a_point(text, safe, start):
    x = np.arange(12.0)
    y = safe(x, 2, start + 0.4) + np.random.default_rng(0).normal(0, 0.01, x.size)
    right, _ = optimize.curve_fit(safe, x, y, [2, start + 0.4])
    assert nonlin_py.fit(text, x, y, {"a": 1, "m": start}).params == pytest.approx(right, rel=1e-6)


def test_a_narrow_peak_with_a_tail_is_fitted_late_in_a_chromatogram():
    def peak(x, area, center, sigma, tau):
        return area * stats.exponnorm.pdf(x, tau / sigma, center, sigma)

    x, true = np.linspace(0, 24, 1601), [2, 18, 0.04, 0.02]
    y = peak(x, *true) + np.random.default_rng(0).normal(0, 0.05, x.size)
    text = "a/(2*tau)*exp(s^2/(2*tau^2) - (x - m)/tau)*erfc((s/tau - (x - m)/s)/sqrt(2))"
    result = nonlin_py.fit(text, x, y, {"a": 1.5, "m": 18.02, "s": 0.05, "tau": 0.05})
    assert result.converged
    assert result.params == pytest.approx(optimize.curve_fit(peak, x, y, true)[0], rel=1e-5)
