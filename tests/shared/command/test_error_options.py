"""The options for error models, priors and intervals, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

X = np.arange(1.0, 9.0)
Y = np.array([2.0, 5, 4, 9, 13, 10, 16, 14])
XY = "x,y\n" + "".join(f"{x},{y}\n" for x, y in zip(X, Y, strict=True))
PROPORTION = {
    "nonlin": "--model y=b*x",
    "odrpack95": "--model y=b*x --sx 0",
    "chloe": """--ode "y' = b" --initial y=0 --time x""",
    "odeparest": """--ode "y' = b" --initial y=0 --time x""",
}


@pytest.fixture(params=PROPORTION)
def fit(request, run):
    def found(options, table=XY):
        command = f"{request.param} fit data.csv {PROPORTION[request.param]} --start b=1 --json"
        result = run(f"{command} {options}", table)
        assert result.status == 0, result.err
        return result.json

    return found


def test_counts(fit):
    found = fit("--noise poisson")
    assert found["params"] == pytest.approx([Y.sum() / X.sum()], rel=1e-5)
    assert found["stderr"] == pytest.approx([Y.sum() ** 0.5 / X.sum()], rel=1e-4)


def test_lognormal_errors(fit):
    assert fit("--noise lognormal")["params"] == pytest.approx([stats.gmean(Y / X)], rel=1e-5)


def test_sy_as_a_formula_with_a_parameter(fit):
    ratios = Y / X
    found = fit("--sy cv*fit --start cv=1")
    assert found["params"] == pytest.approx([ratios.mean(), stats.variation(ratios)], rel=1e-4)


def test_sy_as_a_formula_in_the_variable(fit):
    assert fit("--sy 'sqrt(x) * (x >= 1)'")["params"] == pytest.approx(
        [Y.sum() / X.sum()], rel=1e-5
    )


@pytest.mark.parametrize("heading", ["x-y", "std dev", "b"])
def test_a_heading_goes_before_a_formula(heading, fit):
    table = f"x,y,{heading}\n" + "".join(f"{x},{y},{x}\n" for x, y in zip(X, Y, strict=True))
    assert fit(f"--sy '{heading}'", table)["params"] == pytest.approx([np.mean(Y / X)], rel=1e-5)


def test_sy_in_the_response_and_another_column(run):
    table = "x,y,n\n" + "".join(f"{x},{y},{9 - x}\n" for x, y in zip(X, Y, strict=True))
    found = run("nonlin fit data.csv --model line --sy 'sqrt(y/n)' --json", table).json
    assert found["params"][::-1] == pytest.approx(np.polyfit(X, Y, 1, w=np.sqrt((9 - X) / Y)))


def test_sy_from_the_column_of_x(run):
    options = "--model line --column x=conc --column y=area --sy conc --json"
    found = run(f"nonlin fit data.csv {options}", XY.replace("x,y", "conc,area")).json
    assert found["params"][::-1] == pytest.approx(np.polyfit(X, Y, 1, w=1 / X))


@pytest.mark.parametrize(("sy", "weights"), [("area", 1 / Y), ("sqrt(conc)", X**-0.5)])
def test_sy_from_one_of_the_only_two_columns(sy, weights, run):
    line = f"nonlin fit data.csv --model line --sy {sy} --json"
    found = run(line, XY.replace("x,y", "conc,area")).json
    assert found["params"][::-1] == pytest.approx(np.polyfit(X, Y, 1, w=weights))


def test_a_prior(fit):
    found = fit("--sy 2 --absolute-sigma --prior 2*b=-1+-0.5")
    assert found["params"] == pytest.approx([(X @ Y / 4 - 8) / (X @ X / 4 + 16)], rel=1e-5)


def test_the_profile_of_a_derived_value(fit):
    found = fit("--derive inverse=1/b --profile")
    b = X @ Y / (X @ X)
    reach = stats.t.ppf(0.975, 7) * math.sqrt(np.sum((Y - b * X) ** 2) / 7 / (X @ X))
    assert found["derived"][0]["interval"] == pytest.approx(
        [1 / (b + reach), 1 / (b - reach)], 1e-4
    )


def test_replicates(run):
    options = "--model y=b*x --start b=1 --invert 9 --replicates 4 --json"
    [found] = run(f"nonlin fit data.csv {options}", XY).json["inverted"]
    b = X @ Y / (X @ X)
    variance = np.sum((Y - b * X) ** 2) / 7 * (1 / 4 + (9 / b) ** 2 / (X @ X))
    assert found["stderr"] == pytest.approx(variance**0.5 / b)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--sy cv*fit", "'cv', which is no column; a parameter needs --start"),
        ("--prior b=1", "must have the form formula=mean+-sd"),
        ("--noise poison", "did you mean 'poisson'?"),
        ("--noise poisson --loss huber", "--noise poisson cannot be combined with --loss huber"),
        ("--replicates 3", "--invert"),
    ],
)
def test_mistakes_are_named(options, message, run):
    status, out, err = run(f"nonlin fit data.csv --model y=b*x --start b=1 {options}", XY)
    assert (status, out, err.count("\n"), message in err) == (2, "", 1, True)
