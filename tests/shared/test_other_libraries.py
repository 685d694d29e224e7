"""Tables, masks, units and labels of libraries other than NumPy and pandas."""

import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import legacyfit
import nonlin_py
import odeparest_py
import odrpack95_py
from legacyfit import InputError

T = np.linspace(0, 4, 10)
Y = 2 * np.exp(-0.7 * T) + 0.01 * np.cos(7 * T)
DECAY, START = "a*exp(-k*t)", {"a": 1, "k": 1}
KEPT = np.arange(10) != 3
KNOWN = {"absolute_sigma": True}


def best(rows=slice(None), **options):
    return optimize.curve_fit(lambda t, a, k: a * np.exp(-k * t), T[rows], Y[rows], **options)


def table_of(library, columns):
    """None in a column is a missing value."""
    module = pytest.importorskip(library)
    if library == "pyarrow":
        return module.table(columns)
    if library == "xarray":
        first, *others = columns
        arrays = {name: np.array(columns[name], float) for name in others}
        return module.Dataset(
            {name: (first, arrays[name]) for name in others}, {first: columns[first]}
        )
    if library == "astropy.table":
        masked = {name: np.ma.masked_invalid(np.array(columns[name], float)) for name in columns}
        units = {name: "V" for name in columns if name == "y"}
        return module.QTable(masked, units=units)
    return module.DataFrame(columns)


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow", "xarray", "astropy.table"])
def test_any_table_is_read_by_name_and_keeps_its_gaps(library):
    y = [value if kept else None for value, kept in zip(Y.tolist(), KEPT, strict=True)]
    table = table_of(library, {"t": T.tolist(), "y": y, "run": [1] * 5 + [2] * 5})
    right = best(KEPT)[0]
    for model in DECAY, lambda x, a, k: a * np.exp(-k * x["t"]):
        result = nonlin_py.fit(model, table, "y", START, group="run")
        assert (result.points, result.params) == (9, pytest.approx(right, rel=1e-6))
        assert result.predict(table) == pytest.approx(right[0] * np.exp(-right[1] * T), rel=1e-5)
    measured = table_of(library, {"run": [1] * 5 + [2] * 5, "y": y})
    result = odeparest_py.fit({"y": "-k*y"}, T, measured, START, initial={"y": "a"}, group="run")
    assert result.params == pytest.approx(right, rel=1e-5)


@pytest.fixture(params=["astropy.units", "pint"])
def quantity(request):
    module = pytest.importorskip(request.param)
    return getattr(module, "get_application_registry", lambda: module)().Quantity


def test_errors_and_new_values_are_converted_to_the_units_of_their_data(quantity):
    params, covariance = best(sigma=np.full(10, 0.01), **KNOWN)
    x, y = {"t": quantity(T, "s")}, quantity(Y, "V")
    for errors in {"sy": quantity(10, "mV")}, {"cov_y": quantity(100 * np.eye(10), "mV^2")}:
        result = nonlin_py.fit(DECAY, x, y, START, **errors, **KNOWN)
        assert result.covariance == pytest.approx(covariance, rel=1e-4)
    assert result.predict(quantity(500, "ms")) == pytest.approx(params[0] * np.exp(-params[1] / 2))
    assert result.invert(quantity(900, "mV"), sy=quantity(1, "mV")) == result.invert(0.9, sy=0.001)
    moved = odrpack95_py.fit(DECAY, x, y, START, sx=quantity(20, "ms"), sy=0.01)
    assert moved.params == pytest.approx(
        odrpack95_py.fit(DECAY, x, y, START, sx=0.02, sy=0.01).params
    )


def test_an_ode_converts_its_errors(quantity):
    _, covariance = best(sigma=np.full(10, 0.01), **KNOWN)
    options = {"initial": {"y": "a"}, "sy": {"y": quantity(10, "mV")}, **KNOWN}
    result = odeparest_py.fit(
        {"y": "-k*y"}, quantity(T, "s"), {"y": quantity(Y, "V")}, START, **options
    )
    assert result.covariance == pytest.approx(covariance, rel=1e-4)
    assert result.predict(quantity(500, "ms")) == result.predict(0.5)


def test_a_unit_that_cannot_be_honoured_is_refused(quantity):
    with pytest.raises(InputError, match=r"sy is in .*, but goes with nothing that has"):
        nonlin_py.fit(DECAY, {"t": T}, Y, START, sy=quantity(10, "mV"))
    with pytest.raises(InputError, match="cannot be converted"):
        nonlin_py.fit(DECAY, {"t": T}, quantity(Y, "V"), START, sy=quantity(10, "ms"))
    with pytest.raises(InputError, match=r"start\['a'\] is in .*; give a plain number"):
        nonlin_py.fit(DECAY, {"t": T}, quantity(Y, "V"), {"a": quantity(2000, "mV"), "k": 1})


DAYS = [datetime.date(2024, 1, day) for day in (1, 2)]


@pytest.mark.parametrize(
    ("labels", "name"),
    [
        (pd.Series(pd.to_datetime(DAYS)), "a[2024-01-01]"),
        (np.array(DAYS, "M8[D]"), "a[2024-01-01]"),
        (np.array(DAYS), "a[2024-01-01]"),
        (pd.Series(pd.to_datetime(DAYS)).dt.tz_localize("UTC"), "a[2024-01-01 00:00:00+00:00]"),
        (pd.Series(pd.to_timedelta([1, 2], "h")), "a[1:00:00]"),
        (np.float32([0.1, 0.2]), "a[0.1]"),
        (pd.Series(["p", "q"], dtype="category"), "a[p]"),
    ],
)
def test_a_group_is_found_by_the_value_that_labels_it(labels, name, tmp_path):
    result = nonlin_py.fit(DECAY, {"t": T}, Y, START, group=labels.repeat(5), local="a")
    result.save(tmp_path / "fit.json")
    assert result.names[0] == name
    for each in result, legacyfit.load(tmp_path / "fit.json"):
        assert each.predict(0.0, labels[1]) == each.derive("a", labels[1])[0] == result.params[1]


class ArrowScalar:
    def as_py(self):
        return 2.0


@pytest.mark.parametrize(
    ("labels", "item"),
    [
        (np.array([1.0, 2.0]), ArrowScalar()),
        (np.float32([0.1, 0.2]), float(np.float32(0.2))),
        (np.array(DAYS, "M8[us]"), datetime.datetime.fromisoformat(f"{DAYS[1]}T01:00+01:00")),
    ],
)
def test_a_group_is_found_by_an_item_of_a_polars_or_arrow_column(labels, item):
    result = nonlin_py.fit(DECAY, {"t": T}, Y, START, group=labels.repeat(5), local="a")
    assert result.predict(0.0, item) == result.params[1]
