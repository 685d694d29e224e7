"""What the command prints: the estimates and the verdict, as text or as JSON."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from legacyfit._cli.fit.each import Fit
from legacyfit._cli.fit.estimates import Answers, Estimate, Questions
from legacyfit._result.layout import aligned, significant_digits

_LABEL_WIDTH = 11


def as_text(answers: Sequence[Answers], questions: Questions) -> str:
    if answers[0].fit.label is not None:
        return _text_of_each(answers, questions)
    [only] = answers
    summary = only.fit.result.summary(questions.level, profile=questions.is_profile)
    if not only.asked:
        return summary
    rows = [["quantity", *_headings(questions.level), ""]]
    rows += [[one.full_name, *_cells(one), _remark(one)] for one in only.asked]
    return "\n".join([summary, "", *aligned(rows)])


def as_json(answers: Sequence[Answers], questions: Questions) -> str:
    first = answers[0].fit
    if first.label is None:
        content = _content(answers[0], questions)
    else:
        content = {
            "converged": all(one.fit.result.converged for one in answers),
            "fits": [{"group": one.fit.label, **_content(one, questions)} for one in answers],
        }
    content["rows_left_out"] = first.request.rows_left_out
    return json.dumps(content, allow_nan=False)


def _content(answers: Answers, questions: Questions) -> dict[str, Any]:
    fit = answers.fit
    is_profile = questions.is_profile and fit.has_estimates
    content = fit.result.to_dict(questions.level, profile=is_profile)
    for estimate in answers.asked:
        content.setdefault(estimate.kind, []).append(estimate.to_dict())
    return content


def _text_of_each(answers: Sequence[Answers], questions: Questions) -> str:
    """One table for all the fits. Each verdict stands beside its fit's first row."""
    fits = [one.fit for one in answers]
    width = max(len("group"), *(len(str(fit.label)) for fit in fits))
    rows = [[f"{'group':{width}}  name", *_headings(questions.level), ""]]
    for one in answers:
        verdict = one.fit.verdict
        for estimate in [*one.parameters, *one.asked]:
            name = f"{one.fit.label:{width}}  {estimate.full_name}"
            rows.append([name, *_cells(estimate), verdict or _remark(estimate)])
            verdict = ""
    converged = sum(fit.result.converged for fit in fits)
    lines = [*aligned(rows), "", f"{converged} of {len(fits)} fits converged", ""]
    details = _details(fits)
    if questions.is_profile:
        details.append(("intervals", "from the profile"))
    for label, text in details:
        lines.append(f"{label:{_LABEL_WIDTH}}" + text.replace("\n", "\n" + " " * _LABEL_WIDTH))
    return "\n".join(lines).rstrip()


def _details(fits: Sequence[Fit]) -> list[tuple[str, str]]:
    """A named model may count x from another origin in each fit, which its formula shows."""
    details = []
    described = {
        one.label: one.result.to_dict()["description"] for one in fits if one.has_estimates
    }
    for topic in ("model", "columns"):
        labels_of = defaultdict(list)
        for label, description in described.items():
            labels_of[description[topic]].append(label)
        for text, labels in labels_of.items():
            if len(labels_of) > 1:
                text += f" (for {', '.join(map(str, labels))})"
            details.append((topic, text))
    return details


def _headings(level: float) -> list[str]:
    percent = f"{100 * level:g}%"
    return ["estimate", "std. error", f"{percent} lower", f"{percent} upper"]


def _cells(estimate: Estimate) -> list[str]:
    if math.isnan(estimate.value):
        return [""] * 4
    digits = significant_digits(estimate.value, estimate.stderr)
    return [
        f"{estimate.value:.{digits}g}",
        f"{estimate.stderr:.4g}",
        f"{estimate.lower:.{digits}g}",
        f"{estimate.upper:.{digits}g}",
    ]


def _remark(estimate: Estimate) -> str:
    if estimate.failure:
        return "not found"
    return ""
