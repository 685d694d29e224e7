"""The options of the ODE fits, on first-order kinetics, whose solutions have closed forms."""

import math

import numpy as np
import pytest

import legacyfit

T = [0.5, 1.5, 2.5, 3.5, 4.5, 5.5]
DECAY = """--ode "s' = -k*s" --start k=1"""
DOSES = {"ann": [(0, 10), (2, 5)], "bob": [(1, 20)]}


def level(t, doses, k=0.4):
    return sum(amount * math.exp(-k * (t - time)) for time, amount in doses if time < t)


def rows(form, groups):
    """`groups` gives each label's solution."""
    return "".join(form.format(g=g, t=t, s=groups[g](t)) + "\n" for g in groups for t in T)


DOSED = "id,time,s\n" + rows("{g},{t},{s}", {g: lambda t, g=g: level(t, DOSES[g]) for g in DOSES})


@pytest.fixture(params=["odeparest", "chloe"])
def fit(request, run):
    def params(options, table, **others):
        result = run(f"{request.param} fit data.csv {options} --json", table, **others)
        assert result.status == 0, result.err
        return result.json["params"]

    return params


def test_an_observed_quantity_and_constants(fit):
    table = "t,conc\n" + rows("{t},{s}", {"": lambda t: level(t, [(0, 10)]) / 2.5})
    options = """--ode "s' = -k*s" --initial s=dose --observe conc=s/V --constants dose=10,k=CL/V"""
    assert fit(f"{options} --start CL=2,V=2 --sy conc=0.1", table) == pytest.approx([1, 2.5])


@pytest.mark.parametrize(
    "doses",
    [
        "id,time,amount\nann,0,10\nann,2,5\nbob,1,20\n",
        "ID;Time (h);state;amount\nann;0;s;10,0\nann;2;s;5\nbob;1;s;20\n",
        "id,t,s\n,1,15\nann,1,-15\nann,0,10\nann,2,5\nbob,1,5\nbob,3,\n",
        "id,time,s\nann,0,10\nann,2,k/0.08\nbob,1,20\n",
    ],
)
def test_doses_of_each_group(doses, fit):
    options = f"{DECAY} --initial s=0 --group id --doses doses.csv"
    assert fit(options, DOSED, doses=doses) == pytest.approx([0.4], rel=1e-6)


@pytest.mark.parametrize(
    ("more", "options"), [("carl,,\n", ""), ("carl,1,1\n", "--where id!=carl")]
)
def test_the_doses_of_a_group_that_is_left_out(more, options, fit):
    doses = "id,time,amount\nann,0,10\nann,2,5\nbob,1,20\ncarl,0,1\n"
    options += f" {DECAY} --initial s=0 --group id --doses doses.csv"
    assert fit(options, DOSED + more, doses=doses) == pytest.approx([0.4], rel=1e-6)


def test_doses_at_clock_times_count_from_the_first_row_of_the_data(fit):
    table = "t,s\n" + "".join(f"10:00:0{t},{level(t, [(2.5, 7)])}\n" for t in range(7))
    options = f"{DECAY} --initial s=0 --doses doses.csv"
    assert fit(options, table, doses="t,amount\n10:00:02.5,7\n") == pytest.approx([0.4])


def test_inputs_of_each_group(fit):
    table = "id,t,s\n" + rows("{g},{t},{s}", {1: lambda t: 0.2 * t * t, 2: lambda t: 1.2 * t})
    inputs = "id,t,rain\n1.0,0,0\n1.0,6,6\n2.0,0,3\n"
    options = """--ode "s' = k*rain" --start k=1 --initial s=0 --group id --inputs inputs.csv"""
    assert fit(options, table, inputs=inputs) == pytest.approx([0.4])


def test_conditions_of_each_group(fit):
    solutions = {"a": lambda t: level(t, [(0, 3)]), "b": lambda t: level(t, [(-1, 2)], 0.8)}
    table = "run,t,s\n" + rows("{g},{t},{s}", solutions)
    options = """--ode "s' = -k*E*s" --start k=1,c=1 --group run --conditions runs.csv"""
    assert fit(options, table, runs="run,t0,s,E\na,0,3,1\nb,-1,c,2\n") == pytest.approx([0.4, 2])


def test_a_constant_of_each_group_in_the_data_and_a_local_parameter(fit):
    solutions = {3: lambda t: level(t, [(0, 3)]), 5: lambda t: level(t, [(0, 5)], 0.7)}
    table = "dose,t,s\n" + rows("{g},{t},{s}", solutions)
    options = f"{DECAY} --initial s=dose --group dose --local k --starts 2 --loss soft_l1"
    assert fit(options, table) == pytest.approx([0.4, 0.7])


def test_a_start_and_an_end_at_rest(fit):
    rest = {"low": 2 / 0.4, "high": 5 / 0.4}
    solutions = {g: lambda t, g=g: 2.5 + level(t, [(0, rest[g] - 2.5)]) for g in rest}
    table = "run,t,s\n" + rows("{g},{t},{s}", solutions) + "low,inf,2.5\n"
    options = """--ode "s' = feed - k*s" --start k=1 --constants feed=1 --group run"""
    options += " --equilibrate s=0,feed=before --conditions runs.csv"
    assert fit(options, table, runs="run,before\nlow,2\nhigh,5\n") == pytest.approx([0.4])


def test_estimated_errors_and_the_files_of_an_ode(run):
    s = np.array([1.1, 2.9, 5.2, 6.7, 9.3, 10.8])
    table = "t,s\n" + "".join(f"{t},{value}\n" for t, value in zip(T, s, strict=True))
    options = "--initial s=0 --sy estimate --save fit.json --curve curve.csv --invert s=4 --json"
    found = run(f"""odeparest fit data.csv --ode "s' = k" --start k=1 {options}""", table).json
    slope = s @ T / np.dot(T, T)
    assert found["inverted"][0]["value"] == pytest.approx(4 / slope)
    sigma = np.sqrt(np.mean((s - slope * np.array(T)) ** 2))
    assert legacyfit.load("fit.json").sigma["s"] == pytest.approx(sigma, rel=1e-5)
    curve = legacyfit.read_table("curve.csv")
    assert curve["t"][0] == 0
    assert curve["fit"] == pytest.approx(slope * curve["t"])


def test_a_column_named_estimate_is_still_a_column(run):
    table = "t,s,estimate\n1,1,1\n2,4,2\n"
    line = (
        """odeparest fit data.csv --ode "s' = k" --start k=1 --initial s=0 --sy estimate --json"""
    )
    assert run(line, table).json["params"] == pytest.approx([1.5])


@pytest.mark.parametrize(
    ("options", "other", "message"),
    [
        ("", "", "--initial must give each state"),
        (
            "--initial s=0 --doses other.csv",
            "t,state,amount\n0,z,1\n",
            "line 2, column 2 ('state'): 'z' is not a state",
        ),
        (
            "--initial s=0 --doses other.csv",
            "t,amount\n0,1\n,1\n",
            "line 3, column 1 ('t'): this row has no time",
        ),
        (
            "--initial s=0 --doses other.csv",
            "t,dose\n0,1\n",
            "other.csv, line 1: there is no column 'amount'",
        ),
        ("--initial s=0 --doses other.csv --group id", "id,t,s\nanne,0,1\n", "did you mean 'ann'?"),
        ("--initial s=0 --doses other.csv", "id,t,s\nann,0,1\nbob,0,1\n", "give it to --group"),
        ("--initial s=0 --doses other.csv", "t,s,batch\n0,1,7\n", "not read: 'batch'"),
        ("--initial s=0 --doses other.csv", "t,s,Duration (h)\n0,1,2\n", "an infusion as --inputs"),
        ("--initial s=0 --doses other.csv --group id", "who,t,s\nann,0,1\n", "'who' may hold"),
        (
            "--initial s=0 --doses other.csv --group id",
            "id,t,s\nann,0,1\nbob,0,1\nBob,1,1\n",
            "line 4, column 1 ('id'): the data have no group 'Bob'; did you mean 'bob'?",
        ),
        (
            "--initial s=0 --doses other.csv --group id",
            "id,t,s\nann,0,1\nbob,0,1\ncarl,0,1\n",
            "no group 'carl'; remove its rows",
        ),
        ("--initial s=0 --doses other.csv", "t,s\n10:00:00,1\n", "but the data have numbers"),
        ("--conditions other.csv", "id,s\nann,1\n", "--conditions needs --group"),
        ("--initial s=0 --inputs other.csv", "t,u\n0,1\n", "no name left"),
        (
            "--initial s=0 --ode p'=u --initial p=0 --inputs other.csv",
            "t,u\n1,1\n0,1\n",
            "line 3, column 1 ('t'): the times",
        ),
        (
            "--initial s=1 --sy estimate --absolute-sigma",
            "",
            "--sy estimate cannot be combined with --absolute-sigma",
        ),
    ],
)
def test_mistakes_are_named(options, other, message, run):
    options = options.replace("p'=u", '"p\'=u"')
    assert message in run(f"odeparest fit data.csv {DECAY} {options}", DOSED, other=other).err


def test_a_forgotten_parameter_is_not_taken_from_a_column_that_varies(run):
    line = f"odeparest fit data.csv {DECAY} --initial s=v"
    assert "a parameter needs --start" in run(line, "t,s,V (mL)\n1,2,3\n2,1,4\n").err
