"""`read_petab`, on small problems whose solutions have closed forms."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, optimize, stats

import odeparest_py
from legacyfit import InputError
from odeparest_py.__main__ import main

libsbml = pytest.importorskip("libsbml")
pytest.importorskip("yaml")

EXAMPLE = Path(__file__).parents[2] / "examples" / "petab"
T = np.array([0.0, 0.5, 2.0])
K = 0.4
DECAYED = np.exp(-K * T)
MEASURED = "observableId simulationConditionId time measurement"
PARAMETERS = "parameterId parameterScale lowerBound upperBound nominalValue estimate"


def maths(formula):
    text = libsbml.writeMathMLToString(libsbml.parseL3Formula(formula))
    return text.partition("?>")[2]


def species(name="A", start='initialConcentration="3"', amount=False, boundary=False, more=""):
    flags = f'hasOnlySubstanceUnits="{amount}" boundaryCondition="{boundary}"'.replace("T", "t")
    flags = flags.replace("F", "f")
    return f'<species id="{name}" compartment="V" {start} {flags} constant="false" {more}/>'


def parameter(name, value=1):
    return f'<parameter id="{name}" value="{value}" constant="false"/>'


def reaction(rate="V*k*A", product="", local="", stoichiometry='stoichiometry="1"'):
    def side(kind, name, number):
        reference = f'<speciesReference species="{name}" {number} constant="true"/>'
        return name and f"<listOf{kind}>{reference}</listOf{kind}>"

    sides = side("Reactants", "A", 'stoichiometry="1"') + side("Products", product, stoichiometry)
    local = local and f"<listOfLocalParameters>{local}</listOfLocalParameters>"
    law = f"<kineticLaw>{maths(rate)}{local}</kineticLaw>"
    return f'<reaction id="r" reversible="false">{sides}{law}</reaction>'


def rule(kind, name, formula):
    return f'<{kind}Rule variable="{name}">{maths(formula)}</{kind}Rule>'


def assignment(name, formula):
    return f'<initialAssignment symbol="{name}">{maths(formula)}</initialAssignment>'


def function(name, formula):
    return f'<functionDefinition id="{name}">{maths(formula)}</functionDefinition>'


@pytest.fixture
def problem(tmp_path):
    """Write a problem in which A decays in a volume of 2. In the tables, "~" is a blank."""

    def write(observe="A", version="1", parameters="", **changes):
        lists = {
            "FunctionDefinitions": "",
            "Compartments": '<compartment id="V" size="2" constant="false"/>',
            "Species": species(),
            "Parameters": parameter("k") + parameters,
            "InitialAssignments": "",
            "Rules": "",
            "Constraints": "",
            "Reactions": reaction(),
            "Events": "",
        }
        lists |= {key: changes.pop(key) for key in lists.keys() & changes.keys()}
        body = "".join(f"<listOf{key}>{text}</listOf{key}>" for key, text in lists.items() if text)
        space = 'xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"'
        head = f'<?xml version="1.0" encoding="UTF-8"?><sbml {space} {changes.pop("head", "")}>'
        (tmp_path / "m.xml").write_text(f"{head}<model>{body}</model></sbml>")
        tables = {
            "table": f"{PARAMETERS}|k lin 0 9 {K} 1",
            "conditions": "conditionId|c",
            "observables": f"observableId observableFormula noiseFormula|o {observe} 1",
            "data": MEASURED + "".join(f"|o c {t} 0" for t in T),
        }
        for name, text in (tables | changes).items():
            text = text.replace(" ", "\t").replace("|", "\n").replace("~", " ")
            (tmp_path / f"{name}.tsv").write_text(text)
        (tmp_path / "p.yaml").write_text(
            f"format_version: {version}\nparameter_file: table.tsv\nproblems:\n"
            "- {sbml_files: [m.xml], condition_files: [conditions.tsv],\n"
            "   observable_files: [observables.tsv], measurement_files: [data.tsv]}\n"
        )
        return tmp_path / "p.yaml"

    return write


def at_nominal_values(path):
    arguments = odeparest_py.read_petab(path)
    return odeparest_py.fit(**arguments | {"fixed": list(arguments["start"])})


def simulated(path):
    """All the measurements are 0."""
    return -np.nansum(at_nominal_values(path).residuals, axis=1)


GROWING = rule("rate", "V", "1")
MODELS = {
    "concentration": ({}, 3 * DECAYED),
    "initial amount": ({"Species": species(start='initialAmount="3"')}, 1.5 * DECAYED),
    "amount": ({"Species": species(amount=True)}, 6 * DECAYED**2),
    "boundary": (
        {
            "Species": species(boundary=True) + species("B"),
            "Reactions": reaction(product="B", stoichiometry='stoichiometry="2"'),
            "observe": "A+B",
        },
        6 + 6 * K * T,
    ),
    "named stoichiometry": (
        {
            "Species": species() + species("B"),
            "Reactions": reaction(product="B", stoichiometry='id="n"'),
            "InitialAssignments": assignment("n", "10*k"),
            "observe": "B",
        },
        3 + 12 * (1 - DECAYED),
    ),
    "conversion factor": (
        {"Species": species(more='conversionFactor="f"'), "parameters": parameter("f", 3)},
        3 * DECAYED**3,
    ),
    "dilution by a rate rule": ({"Rules": GROWING}, 6 * DECAYED / (2 + T)),
    "dilution by an assignment": (
        {"Rules": rule("assignment", "V", "2 + time"), "conditions": "conditionId A|c 5"},
        10 * DECAYED / (2 + T),
    ),
    "dilution of a bystander": (
        {"Rules": GROWING, "Species": species() + species("B"), "observe": "B"},
        6 / (2 + T),
    ),
    "rate rule of a species": (
        {"Rules": GROWING + rule("rate", "A", "-k*A"), "Reactions": ""},
        3 * DECAYED,
    ),
    "initial assignments hold at time 0": (
        {
            "parameters": parameter("p") + parameter("q"),
            "Rules": rule("assignment", "q", "2*A + time"),
            "InitialAssignments": assignment("p", "q") + assignment("A", "10*k"),
            "observe": "p+q",
        },
        8 + 8 * DECAYED + T,
    ),
    "local parameter": (
        {
            "Reactions": reaction(local='<localParameter id="k" value="-0.8"/>'),
            "observe": "k*A",
        },
        3 * K / DECAYED**2,
    ),
    "functions": (
        {
            "FunctionDefinitions": function("f", "lambda(A, k, A/k)")
            + function("g", "lambda(x, f(x, 1 + 1))"),
            "Reactions": reaction("V*g(k + k)*A"),
        },
        3 * DECAYED,
    ),
    "switch in time": (
        {"Reactions": reaction("piecewise(0, time < 1, V*k*A, time >= 1)")},
        3 * np.exp(-K * np.maximum(T - 1, 0)),
    ),
    "size in a condition": (
        {"Species": species(start='initialAmount="3"'), "conditions": "conditionId V A|c 6 NaN"},
        0.5 * DECAYED,
    ),
    "parameter in a condition": ({"conditions": "conditionId A|c k"}, K * DECAYED),
    "names like ours": (
        {
            "parameters": "".join(map(parameter, ["t", "fit", "pi", "not", "exp"], range(2, 7))),
            "observe": "A*t*fit*pi*exp+time",
            "conditions": "conditionId fit|c 7",
        },
        3 * DECAYED * 2 * 7 * 4 * 6 + T,
    ),
    "a parameter named time": (
        {"parameters": parameter("time", 7), "observe": "A*time"},
        21 * DECAYED,
    ),
    "functions of the tables": (
        {"observe": "piecewise(log(8,2),time<1,A**2)+log(A)"},
        np.where(T < 1, 3, 9 * DECAYED**2) + np.log(3 * DECAYED),
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_model_has_its_closed_form(name, problem):
    changes, right = MODELS[name]
    assert simulated(problem(**changes)) == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("1 - (k - 2) - -k", 3),
        ("1/(k*2)/(4/k)", 1 / 8),
        ("(-k)^2 - k^2 + 2^(-k)", 2**-K),
        ("(k^2)^3", K**6),
        ("log(2, k) + log10(k) + ln(k)", math.log2(K) + math.log10(K) + math.log(K)),
        ("root(3, k) + sqrt(k)", K ** (1 / 3) + K**0.5),
        ("rem(-7, 10*k) + 10*quotient(-7, 10*k)", -13),
        ("factorial(10*k) + ceil(k) + max(k, 2, 1)", 27),
        ("sec(k) + coth(k) + arccot(k)", 1 / math.cos(K) + 1 / math.tanh(K) + math.atan(1 / K)),
        ("piecewise(1, xor(k > 0, k < 1, true) && !(k == 1), 2)", 1),
        ("pi*exponentiale + 1e-3", math.pi * math.e + 1e-3),
        (" + ".join(["k"] * 200), 200 * K),
    ],
    ids=lambda case: str(case)[:20],
)
def test_mathml(formula, value, problem):
    path = problem("p", parameters=parameter("p"), Rules=rule("assignment", "p", formula))
    assert simulated(path) == pytest.approx([value] * 3, rel=1e-12)


def test_placeholders_by_experiment_and_by_row(problem):
    path = problem(
        "observableParameter1_o*A+observableParameter2_o",
        conditions="conditionId|c|d",
        data=f"{MEASURED} observableParameters|o c 0 0 2;0|o d 0 0 k;1|o c 0 0 5;0|o d 2 0 k;1",
    )
    assert list(odeparest_py.read_petab(path)["y"]) == ["o", "o (2)"]
    assert simulated(path) == pytest.approx([6, 3 * K + 1, 15, 3 * K * DECAYED[2] + 1])


def test_what_carries_over_from_a_steady_state(problem):
    """A comes to rest at B. The boundary species B keeps its value, unless it is reset."""
    path = problem(
        Species=species() + species("B", boundary=True),
        Reactions=reaction("V*k*(A - B)"),
        conditions="conditionId A B|rest NaN 5|c 1 |d NaN 2|e  ",
        data=f"{MEASURED} preequilibrationConditionId|o c 2 0 rest|o d 2 0 rest|o e inf 0|o c 0 0",
    )
    assert simulated(path) == pytest.approx([5 - 4 * DECAYED[2], 2 + 3 * DECAYED[2], 3, 1])


@pytest.mark.parametrize(("scale", "factor"), [("log", 1), ("log10", math.log(10))])
def test_the_likelihood_is_that_of_the_measurements_themselves(scale, factor, problem):
    y = np.array([2.5, 2.6, 1.1])
    header = "observableId observableFormula noiseFormula observableTransformation"
    path = problem(
        observables=f"{header}|o A noiseParameter1_o*o {scale}",
        data=f"{MEASURED} noiseParameters|o c 0 2.5 0.1|o c 0.5 2.6 k|o c 2 1.1 0.1",
    )
    sigma = factor * np.array([0.1, K, 0.1]) * 3 * DECAYED
    right = stats.lognorm.logpdf(y, sigma, scale=3 * DECAYED).sum()
    assert at_nominal_values(path).log_likelihood == pytest.approx(right)


@pytest.mark.parametrize(
    ("scale", "prior", "log_density"),
    [
        ("log10", "normal", lambda k: stats.norm.logpdf(k, 0.1, 0.3)),
        ("lin", "parameterScaleNormal", lambda k: stats.norm.logpdf(k, 0.1, 0.3)),
        ("log", "parameterScaleNormal", lambda k: stats.norm.logpdf(np.log(k), 0.1, 0.3)),
        ("log10", "parameterScaleNormal", lambda k: stats.norm.logpdf(np.log10(k), 0.1, 0.3)),
        ("lin", "logNormal", lambda k: stats.lognorm.logpdf(k, 0.3, scale=np.exp(0.1))),
        ("log10", "parameterScaleUniform", lambda k: -1e3 * max(k - 10**0.3, 0)),
    ],
)
def test_priors(scale, prior, log_density, problem):
    header = f"{PARAMETERS} objectivePriorType objectivePriorParameters"
    path = problem(table=f"{header}|k {scale} 0.01 9 1.5 1 {prior} 0.1;0.3")

    def objective(k):
        return 0.5 * np.sum((3 * np.exp(-k * T)) ** 2) - log_density(k)

    right = optimize.minimize_scalar(objective, bounds=(0.01, 9), options={"xatol": 1e-8}).x
    assert odeparest_py.fit(**odeparest_py.read_petab(path))["k"] == pytest.approx(right, rel=1e-4)


def test_starts_and_idle_parameters(problem):
    path = problem(table=f"{PARAMETERS}|k log10 0.01 1  1|idle lin 0 1 0.5 1")
    with pytest.warns(UserWarning, match="no measurement depends on them: idle"):
        assert odeparest_py.read_petab(path)["start"] == pytest.approx({"k": 0.1})


def test_tables_as_a_spreadsheet_saves_them(problem):
    path = problem()
    data = path.with_name("data.tsv")
    text = data.read_text().replace("o\t", '"o"\t').replace("\n", "\t\r\n")
    data.write_bytes(f"{text}\r\n\t\t\r\n".encode("utf-16"))
    assert simulated(path) == pytest.approx(3 * DECAYED)


COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
OBSERVABLES = "observableId observableFormula noiseFormula"
REFUSED = {
    "events are not": {"Events": '<event useValuesFromTriggerTime="true"/>'},
    "a delay is not": {"Reactions": reaction("k*delay(A, 1)")},
    "rateOf is not": {"Reactions": reaction("k*rateOf(V)")},
    "algebraic rules are not": {"Rules": f"<algebraicRule>{maths('V - 2')}</algebraicRule>"},
    "constraints are not": {"Constraints": f"<constraint>{maths('A > 0')}</constraint>"},
    "calls itself": {
        "FunctionDefinitions": function("f", "lambda(x, f(x))"),
        "Reactions": reaction("f(k)"),
    },
    "'kk' is not defined": {"Reactions": reaction("kk*A")},
    "invalid SBML": {"Species": "<species"},
    "version 2.0.0 is not": {"version": "2.0.0"},
    "not valid YAML": {"version": "!!python/object/apply:os.getcwd []"},
    "'extensions' is not": {"version": "1\nextensions: {sciml: {}}"},
    "'laplace' is not": {"table": f"{PARAMETERS} objectivePriorType|k lin 0 9 1 1 laplace"},
    "noiseDistribution: 'laplace'": {
        "observables": f"{OBSERVABLES} noiseDistribution|o A 1 laplace"
    },
    "no function '__import__'": {"observe": "__import__('os')"},
    "observableFormula: 'AA' is not defined; did you mean 'A'": {"observe": "AA"},
    "column Vv: neither": {"conditions": "conditionId Vv|c 1"},
    "column k: this is estimated": {"conditions": "conditionId k|c 1"},
    "line 3, column conditionId: 'c' is defined twice": {"conditions": "conditionId|c|c"},
    "'A' has no initial value": {"Species": species(start="")},
    "gives 'V' a value": {"Compartments": '<compartment id="V" constant="true"/>'},
    "line 2, column simulationConditionId: 'd'": {"data": f"{MEASURED}|o d 1 0"},
    "column measurement: '1,5' is not a number": {"data": f"{MEASURED}|o c 1 1,5"},
    "0 placeholders, not 1": {"data": f"{MEASURED} noiseParameters|o c 1 1 0.5"},
    "no column observableId; tabs": {"data": MEASURED.replace(" ", ",")},
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_translated_is_refused_by_name(message, problem):
    with pytest.raises(InputError, match=message):
        odeparest_py.read_petab(problem(**REFUSED[message]))


def test_a_package_is_refused_only_if_it_is_used(problem):
    path = problem(head=COMP)
    assert list(odeparest_py.read_petab(path)["model"]) == ["A"]
    model = path.with_name("m.xml")
    part = '<comp:submodel comp:id="s" comp:modelRef="m"/>'
    parts = f"<comp:listOfSubmodels>{part}</comp:listOfSubmodels></model>"
    model.write_text(model.read_text().replace("</model>", parts))
    with pytest.raises(InputError, match="the SBML package 'comp' is not supported"):
        odeparest_py.read_petab(path)


def test_without_the_extra_one_line_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setattr("odeparest_py._petab.find_spec", lambda name: None)
    assert main(["fit", str(EXAMPLE / "receptor.yaml")]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert "pip install python-libsbml PyYAML" in line


def receptor_likelihood(make, lose, bind, take_up, gel1, gel2, sd_blot):
    """The example's equations are linear."""
    total = 0.0
    for row in (EXAMPLE / "measurements.tsv").read_text().splitlines()[1:]:
        name, _, dose, time, value, *_ = row.split("\t")
        ligand, gel = {"low": (1, gel1), "high": (5, gel2)}[dose]
        rates = np.array([[-lose - bind * ligand, 0], [bind * ligand, -take_up]])
        end = -np.linalg.solve(rates, [make, 0])
        free, bound = end + linalg.expm(rates * min(float(time), 1e3)) @ ([make / lose, 0] - end)
        if name == "surface":
            total += stats.norm.logpdf(float(value), free + bound, 0.2)
        else:
            total += stats.lognorm.logpdf(float(value), math.log(10) * sd_blot, scale=gel * bound)
    return total


@pytest.fixture
def example(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_the_command_finds_the_mode_of_the_example(example, capsys):
    assert main(["fit", "receptor.yaml", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["log_likelihood"] == pytest.approx(receptor_likelihood(*found["params"]), abs=1e-4)

    def posterior(params):
        return receptor_likelihood(*params) + stats.norm.logpdf(np.log10(params[1]), -0.5, 0.3)

    for step in np.diag(found["stderr"]):
        ahead, behind = (posterior(found["params"] + way * 1e-3 * step) for way in (1, -1))
        assert abs(ahead - behind) < 2e-5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--table parameters.tsv", "parameters.tsv is the table that is read"),
        ("--sy 1", "--sy is for a table of data"),
        ("--start mkae=1", "mkae"),
    ],
)
def test_the_command_refuses(options, message, example, capsys):
    assert main(["fit", "receptor.yaml", *options.split()]) == 2
    assert message in capsys.readouterr().err
