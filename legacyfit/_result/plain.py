"""The format in which a `FitResult` is stored, and the checks of a file that claims to hold one."""

import types
import typing
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._lsq.uncertainty import Uncertainty
from legacyfit._result.findings import Findings
from legacyfit._result.overview import Overview
from legacyfit._result.stored_model import StoredModel
from legacyfit._stored import Plain

# What NumPy's annotations are made of differs between its releases, so they are looked up whole.
_DTYPES: dict[Any, type] = {Floats: np.float64, Ints: np.int64}


class Contents(NamedTuple):
    """All that is stored. A pickle of a formula has no overview, which would triple its cost."""

    findings: Findings
    model: StoredModel | None
    overview: Overview | None
    titles: dict[str, str]


def to_plain(contents: Contents) -> Plain:
    """Return the entries of the format, which docs/results.md describes."""
    findings, model, overview, titles = contents
    data = findings._asdict()
    data["uncertainty"] = findings.uncertainty.to_plain()
    data["axis_labels"] = titles
    data["model"] = model and {
        "function": model.function,
        "arguments": model.arguments,
        "overview": overview and overview._asdict(),
        "complete": model.complete,
    }
    return data


def from_plain(data: Plain) -> Contents:
    """Undo `to_plain`, also where JSON has turned tuples into lists."""
    uncertainty = Uncertainty.from_plain(data["uncertainty"])
    findings = Findings(**{name: data[name] for name in Findings._fields})
    findings = findings._replace(
        names=tuple(findings.names), bounds=tuple(data["bounds"]), uncertainty=uncertainty
    )
    titles = data["axis_labels"]
    if (stored := data["model"]) is None:
        return Contents(findings, None, None, titles)
    model = StoredModel(
        findings.method, stored["arguments"], stored["function"], stored["complete"]
    )
    overview = None
    if stored["overview"] is not None:
        overview = Overview(**stored["overview"])
        lines = [(label, text) for label, text in overview.description]
        overview = overview._replace(description=lines, local=tuple(overview.local))
    return Contents(findings, model, overview, titles)


def require_whole(contents: Contents) -> None:
    """Raise ValueError now for what would otherwise fail obscurely when the result is used."""
    findings, model, overview, titles = contents
    _require_type("the result", findings, Findings)
    _require_type("axis_labels", titles, dict[Any, str])
    _require_shapes(findings)
    if model is None and not findings.points:  # the fit has failed
        return
    if model is None:
        raise ValueError("it has no model")
    _require_type("overview", overview, Overview)
    _require_type("arguments", model.arguments, dict[str, Any])
    assert overview is not None
    if any(not 0 <= first <= len(findings.names) - overview.groups for first in overview.local):
        raise ValueError("its groups do not go with its names")
    if model.function is not None:
        raise ValueError("it holds a function")
    if not model.is_formula:
        return
    spec = model.fitted.spec
    if spec.groups.parameters.names != findings.names:
        raise ValueError("its model does not go with its names")
    if findings.residuals.size != spec.rows * len(spec.errors):
        raise ValueError("its residuals do not go with its data")


def _require_shapes(findings: Findings) -> None:
    p = len(findings.names)
    uncertainty = findings.uncertainty
    vectors = [findings.params, *findings.bounds, findings.freedoms]
    is_right = all(vector.shape == (p,) for vector in vectors)
    is_right &= uncertainty.factor.shape[1:] == uncertainty.null_space.shape[1:] == (p,)
    is_right &= findings.residuals.ndim in (1, 2)
    if (local := uncertainty.local) is not None:
        blocks = (*local.columns.shape, local.columns.shape[-1])
        is_right &= len(blocks) == 3 and local.factor.shape == local.null_space.shape == blocks
        is_right &= bool(((local.columns >= 0) & (local.columns < p)).all())
    if not is_right:
        raise ValueError(f"its arrays do not go with its {p} names")
    if np.count_nonzero(~np.isnan(findings.residuals)) > findings.points:
        raise ValueError("its residuals do not go with its points")


def _require_type(name: str, value: Any, annotation: Any) -> None:
    if hasattr(annotation, "_fields") and isinstance(value, annotation):
        for field, kind in typing.get_type_hints(annotation).items():
            _require_type(field, getattr(value, field), kind)
    elif not _is_of_type(value, annotation):
        raise ValueError(f"{name!r} cannot be a {type(value).__name__} such as this")


def _is_of_type(value: Any, annotation: Any) -> bool:
    """Does the value go with the annotation of its field?"""
    kind = typing.get_origin(annotation) or annotation
    parts = typing.get_args(annotation)
    if kind is Any:
        return True
    if annotation in _DTYPES:
        return isinstance(value, np.ndarray) and value.dtype == _DTYPES[annotation]
    if kind in (typing.Union, types.UnionType):
        return any(_is_of_type(value, part) for part in parts)
    if kind is float:
        return type(value) in (int, float)
    if not isinstance(value, kind):
        return False
    if kind is dict:  # a function's states may be numbered, so the keys are free
        return all(_is_of_type(item, parts[1]) for item in value.values())
    if kind is tuple and parts[-1] is not ...:
        return len(value) == len(parts) and all(map(_is_of_type, value, parts))
    if kind in (tuple, list):
        return all(_is_of_type(item, parts[0]) for item in value)
    if hasattr(kind, "_fields"):
        return all(map(_is_of_type, value, typing.get_type_hints(kind).values()))
    return True
