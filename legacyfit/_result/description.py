"""What was fitted, in words."""

from collections.abc import Iterable, Mapping

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.error_model import Distribution, ErrorModel, Scale
from legacyfit._spec import CurveSpec, OdeSpec, Spec

Lines = list[tuple[str, str]]  # labels and their texts

_MOST_LINES = 12  # under one label
_SCALES = {
    Scale.KNOWN: "taken as absolute",
    Scale.SHARED: "scaled by the residuals",
    Scale.OWN: "estimated from the residuals",
}


def description_of(spec: Spec, titles: Mapping[str, str]) -> Lines:
    """Return the summary's lines on the model and the data. `titles` are the columns' headings."""
    if isinstance(spec, OdeSpec):
        lines = _of_equations(spec, titles)
    else:
        assert isinstance(spec, CurveSpec)
        lines = _of_curve(spec, titles)
    if spec.constraints is not None:
        lines.append(("constraints", "; ".join(spec.constraints.texts)))
    priors = [f"{text} = {mean:g} +- {sd:g}" for text, (mean, sd) in spec.stated_priors.items()]
    lines.append(("priors", "; ".join(priors)))
    return [(label, text) for label, text in lines if text]


def _of_curve(spec: CurveSpec, titles: Mapping[str, str]) -> Lines:
    model = spec.model
    names = {argument: source.name for argument, source in spec.sources.items()}
    columns = _titled(filter(model.has_read, model.variables), titles)
    if not model.implicit:
        columns = f"{_titled([names.get('y', model.response)], titles)} against {columns}"
    left_out = 0
    if spec.measured is not None:
        left_out = int(np.count_nonzero(~spec.measured))
    return [
        ("model", model.given if isinstance(model.given, str) else "a function"),
        ("columns", columns),
        ("errors", _errors_of_curve(spec, names)),
        ("groups", _groups(spec, names.get("group"))),
        ("rows left out", _left_out(left_out, spec.y.size)),
    ]


def _errors_of_curve(spec: CurveSpec, names: dict[str, str]) -> str:
    rows = spec.fitted_rows()

    def told(argument: str, values: Floats) -> str:
        given = spec.as_given.get(argument)
        if argument in names:
            return f"{argument} from {names[argument]}"
        if isinstance(given, str):
            return f"{argument} = {given}"
        if given is not None:
            values = np.broadcast_to(given, values.shape)
        return _range(argument, values[rows])

    parts = []
    if spec.sx is not None:
        parts.append(told("sx", spec.sx))
    if spec.cov_y is not None:
        parts.append("the covariance matrix cov_y")
    elif not spec.model.implicit:
        parts.append(told("sy", spec.sy))
    if spec.correlation is not None:
        parts.append(told("correlation", spec.correlation))
    text = _error_model(spec.error_model, ", ".join(parts))
    if spec.model.transform is not None:
        text += f"; the residuals are those of {spec.model.transform.text}"
    return text


def _of_equations(spec: OdeSpec, titles: Mapping[str, str]) -> Lines:
    table = spec.table
    equations = spec.equations
    model = "a function"
    if isinstance(spec.model, dict):
        model = _one_to_a_line([f"{state}' = {text}" for state, text in spec.model.items()])
    observed = [f"{name} = {formula.text}" for name, formula in equations.observed]
    used = {name: table.is_measured(name) for name in table.y}
    if spec.groups.of_row is not None:
        used = {name: rows & (spec.groups.of_row >= 0) for name, rows in used.items()}
    left_out = int(np.count_nonzero(~np.any(list(used.values()), axis=0)))
    alike: dict[ErrorModel, list[str]] = {}
    for name, error_model in spec.errors.items():
        if used[name].any():
            alike.setdefault(error_model, []).append(name)
    errors = []
    for error_model, names in alike.items():
        sy = np.concatenate([table.sy[name][used[name]] for name in names])
        text = _error_model(error_model, _range("sy", sy))
        if len(alike) > 1:
            text = f"{', '.join(names)}: {text}"
        errors.append(text)
    return [
        ("model", model),
        ("observed", _one_to_a_line(observed)),
        ("columns", f"{_titled(table.y, titles)} against {_titled([equations.time], titles)}"),
        ("errors", _one_to_a_line(errors)),
        ("groups", _groups(spec, None)),
        ("rows left out", _left_out(left_out, table.t.size)),
    ]


def _error_model(model: ErrorModel, numbers: str) -> str:
    """`numbers` tells the standard deviations that go with the points."""
    if model.distribution is Distribution.POISSON:
        return "Poisson counts"
    scale = _SCALES[model.scale]
    if model.scale is Scale.OWN:
        text = f"sy {scale}"
    elif model.formula is not None:
        text = f"sy = {model.formula.text}; {scale}"
    else:
        text = f"{numbers}; {scale}"
    if model.distribution is Distribution.LOGNORMAL:
        return f"lognormal; for the logarithm, {text}"
    return text


def _one_to_a_line(texts: list[str]) -> str:
    if len(texts) > _MOST_LINES + 1:
        texts = [*texts[:_MOST_LINES], f"and {len(texts) - _MOST_LINES} more"]
    return "\n".join(texts)


def _range(argument: str, values: Floats) -> str:
    if values.min() == values.max():
        return f"{argument} = {values.min():g}"
    return f"{argument} from {values.min():g} to {values.max():g}"


def _titled(names: Iterable[str], titles: Mapping[str, str]) -> str:
    return ", ".join(str(titles.get(name, name)) for name in names)


def _groups(spec: Spec, column: str | None) -> str:
    if not spec.groups.labels:
        return ""
    text = str(len(spec.groups.labels))
    if column is not None:
        text += f" by {column}"
    return f"{text}; local parameters: {', '.join(spec.groups.local) or 'none'}"


def _left_out(count: int, rows: int) -> str:
    if not count:
        return ""
    return f"{count} of {rows}, for missing values"
