"""Record the pickles and JSON files of format 1, each with what its release reads from it.

Run it as `record` is run. A file is recorded once, and then kept as it is.
"""

import lzma
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import chloe_py
import legacyfit
import nonlin_py
import odeparest_py
import odrpack95_py
from tests.stored import models, record
from tests.stored.observe import observe, observe_fit
from tests.stored.record import AT, DECAY, GAPS, NOISE, START, U, X, Y

TWICE = np.tile(X, 2)
PAIR = np.concatenate([Y, 5 * np.exp(-0.6 * X) + NOISE[1]])
LABELS = ["cold"] * 10 + ["hot"] * 10
OUTLIER = np.where(np.arange(10) == 4, Y + 1, Y)


def curves(fit):
    """Each comes with the x at which it predicts, and the group in which it does."""
    grouped = {"group": LABELS, "local": ["a"]}
    table = {"time": TWICE, "level": PAIR, "error": 0.02 + 0.01 * TWICE, "run": LABELS}
    table["salary"] = 77701.0 + np.arange(20)
    named = {"sy": "error", "group": "run", "local": ["a"]}

    def of_table(x, p):
        return models.decay(x["time"], p)

    yield "named model", fit("exponential", X, Y), AT, None
    yield "named model at dates", fit("exponential", 1.7e9 + X, Y), 1.7e9 + AT, None
    yield "arguments", fit(lambda x, a, k: a * np.exp(-k * x), X, Y), AT, None
    yield "order", fit(DECAY, X, Y, {"k": 1, "a": 2}), AT, None
    yield "groups", fit(DECAY, TWICE, PAIR, START, **grouped), AT, "hot"
    own = {"start": START | {"a[hot]": 5}, "fixed": ["a[hot]"], "bounds": {"a": (0, 9)}}
    yield "one group fixed", fit(DECAY, TWICE, PAIR, **own, **grouped), AT, "cold"
    yield "columns by name", fit("a*exp(-k*time)", table, "level", START, **named), AT, "hot"
    yield "table function", fit(of_table, table, "level", START, **named), table, "hot"
    yield "constraint", fit(DECAY, X, Y, START, constraints=["a*k = 1.8"]), AT, None
    tie = {"constraints": "a[hot] - a[cold] = 2"}
    yield "tied groups", fit(DECAY, TWICE, PAIR, START, **tie, **grouped), AT, "hot"
    yield "huber", fit(DECAY, X, OUTLIER, START, loss="huber"), AT, None
    yield "cauchy", fit(DECAY, X, OUTLIER, START, loss="cauchy", loss_scale=0.05), AT, None
    robust = {"sy": 0.03, "loss": "soft_l1", "absolute_sigma": True}
    yield "absolute and robust", fit(DECAY, X, OUTLIER, START, **robust), AT, None
    yield "sy", fit(DECAY, X, Y, START, sy=0.03), AT, None
    yield "starts", fit(DECAY, X, Y, START, starts=3), AT, None


def special_curves():
    cov_y = 0.001 * 0.5 ** np.abs(np.subtract.outer(np.arange(10), np.arange(10)))
    yield "cov_y", nonlin_py.fit(DECAY, X, GAPS, START, cov_y=cov_y), AT, None
    fit = odrpack95_py.fit
    yield "sx without sy", fit(DECAY, X, Y, START, sx=0.05), AT, None
    yield "correlation", fit(DECAY, X, Y, START, sx=0.02, sy=0.03, correlation=0.4), AT, None
    plane = {"x": X, "u": U, "dx": 0.01 * X}
    model, start, at = DECAY + " + c*u", START | {"c": 0}, {"x": AT, "u": AT}
    yield "sx by name", fit(model, plane, Y, start, sx={"x": 0.02}, sy=0.03), at, None
    yield "sx from a column", fit(DECAY, plane, Y, START, sx="dx", sy=0.03), at, None
    yield "logarithm", fit("log(y) = a - k*x", X, Y, START), {"x": AT, "y": AT}, None


def odes(fit):
    chain, start = {"s": "-k*s", "p": "k*s"}, {"k": 1, "s0": 2}
    initial = {"s": "s0", "p": 0}
    y = {"s": GAPS, "p": 3 - Y + 5 * NOISE[1]}
    yield "several quantities", fit(chain, X, y, start, initial=initial), AT, None
    yield "estimated sy", fit(chain, X, y, start, initial=initial, sy="estimate"), AT, None
    yield "huber", fit(chain, X, y, start, initial=initial, loss="huber"), AT, None
    years = 1990 + X
    slow = {"n": 3 * np.exp(-1e-3 * years) + 1e-3 * NOISE[0]}
    yield "years", fit({"n": "-k*n"}, years, slow, {"k": 2e-3}, initial={"n": 3}), 1990 + AT, None
    options = {
        "initial": {"s": 0},
        "observe": {"c": "s/v"},
        "constants": {"v": 2, "rate": "k*warmth"},
        "inputs": {"warmth": ([0, 9], [1, 1.01])},
        "doses": [(0, "s", 6)],
        "conditions": {"hot": {"doses": [(0, "s", "dose")], "t0": -1}},
        "group": LABELS,
        "local": ["k"],
        "sy": 0.03,
        "absolute_sigma": True,
    }
    yield (
        "doses",
        fit({"s": "-rate*s"}, TWICE, {"c": PAIR}, {"k": 1, "dose": 8}, **options),
        AT,
        "hot",
    )


def all_cases():
    earlier = {
        "nonlin fit": record.curves(nonlin_py.fit),
        "odrpack95 fit": record.curves(odrpack95_py.fit),
        "curve fit": record.special_curves(),
        "chloe fit": record.odes(chloe_py.fit),
        "odeparest fit": record.odes(odeparest_py.fit),
        "odr": record.odr(),
        "scipy_odr": record.scipy_objects(),
        "original": record.originals(),
    }
    for family, members in earlier.items():
        for name, thing, at in members:
            yield f"{family}: {name}", thing, at, None
    later = {
        "nonlin options": curves(nonlin_py.fit),
        "odrpack95 options": curves(odrpack95_py.fit),
        "curve options": special_curves(),
        "chloe options": odes(chloe_py.fit),
        "odeparest options": odes(odeparest_py.fit),
    }
    for family, members in later.items():
        for name, thing, at, group in members:
            yield f"{family}: {name}", thing, at, group


def record_all(path):
    """Return, by name: `at`, the group, and each form of an object with what was read from it."""
    cases = {}
    for name, thing, at, group in all_cases():
        data = pickle.dumps(thing)
        if isinstance(thing, legacyfit.FitResult):
            thing.save(path)
            forms = {
                "pickle": (data, observe_fit(pickle.loads(data), at, group)),
                "json": (path.read_bytes(), observe_fit(legacyfit.load(path), at, group)),
            }
        else:
            forms = {"pickle": (data, observe(pickle.loads(data), at))}
        cases[name] = at, group, forms
    return cases


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, lzma.open(sys.argv[1], "wb") as file:
        pickle.dump(record_all(Path(folder, "fit.json")), file)
