"""What a user can read from a stored object, by the interface of release 0.1.0.

As a program it loads pickles in a process that has imported nothing of the project, and writes
what it reads from each to standard output.
"""

import pickle
import sys

import numpy as np

ATTRIBUTES = {
    "FitResult": "method names params stderr covariance at_bound fixed sum_square residuals "
    "converged message points dof iterations",
    "OdrResult": "beta delta eps sd vcv wss info converged message niter nfev njev work iwork "
    "report",
    "Output": "beta sd_beta cov_beta delta eps xplus y res_var sum_square info stopreason work "
    "work_ind iwork",
    "ChloeResult": "c ei u r y rms ic evaluations singular failure report",
    "MersonResult": "x y f h evaluations failure",
    "MatinvResult": "a c det singular",
    "NonlinResult": "b ss inverse iterations status message history report",
    "Inversion": "inverse determinant",
    "Iteration": "b ss augmented g multipliers",
    "OdeparestResult": "par residuals counts status message converged report",
    "MultistepResult": "y dydp counts stiff_at problems success message",
}


def observe(thing, at=None):
    """Return plain data. `at` is where a `FitResult` predicts, or how an `OdrResult` restarts."""
    kind = type(thing).__name__
    if kind == "list":
        return [observe(item, at) for item in thing]
    if kind == "ODR":
        return {"output": observe(thing.output), "restarted": thing.restart(20).beta}
    if isinstance(thing, Exception):
        return kind, thing.args
    if kind not in ATTRIBUTES:
        return thing
    seen = {name: observe(getattr(thing, name)) for name in ATTRIBUTES[kind].split()}
    seen["label"] = getattr(thing, "label", None)
    if kind == "FitResult":
        seen["interval"], seen["summary"] = thing.interval(0.9), str(thing)
        try:
            seen["prediction"] = thing.predict(at)
        except ValueError as error:
            seen["prediction"] = type(error).__name__
    if kind == "OdrResult" and at:
        from odrpack95_py import odr

        model, y, x, job = at
        again = odr(MODELS[model], thing.beta, y, x, job=job, work=thing.work, iwork=thing.iwork)
        seen["restart"] = observe(again)
    return seen


def observe_fit(result, at, group):
    """Return what format 1 added to a `FitResult` too. A refusal is seen as its name."""
    names = ATTRIBUTES["FitResult"] + " correlation reduced_chi_square r_squared sigma delta"
    seen = {name: getattr(result, name) for name in names.split()}
    questions = {
        "interval": lambda: result.interval(0.9),
        "profile": lambda: result.interval(0.9, "profile"),
        "prediction": lambda: result.predict(at, group),
        "band": lambda: result.band(at, group=group),
        "prediction band": lambda: result.band(at, kind="prediction", group=group),
        "inverse": lambda: result.invert(1.0, group),
        "derived": lambda: result.derive(f"2*`{result.names[0]}`"),
    }
    for name, ask in questions.items():
        try:
            seen[name] = ask()
        except ValueError as error:
            seen[name] = type(error).__name__
    return seen


MODELS = {
    "parabola": lambda b, x: b[0] + b[1] * x * x,
    "circle": lambda b, x: np.square(x[:, 0] - b[0]) + np.square(x[:, 1]) - b[1] * b[1],
}

if __name__ == "__main__":
    cases = pickle.load(sys.stdin.buffer)
    assert "legacyfit" not in sys.modules
    pickle.dump([observe(pickle.loads(data), at) for data, at in cases], sys.stdout.buffer)
