"""What the command prints: the estimates and the verdict, as text or as JSON."""

import json
import math
from collections.abc import Sequence
from typing import Any

from legacyfit._cli.fit.estimates import Answers, Estimate, Questions
from legacyfit._result.layout import aligned, significant_digits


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
    content["rows_left_out"] = int(first.request.rows_left_out)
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
        verdict = one.fit.request.told(one.fit.result.message)
        for estimate in [*one.parameters, *one.asked]:
            name = f"{one.fit.label:{width}}  {estimate.full_name}"
            rows.append([name, *_cells(estimate), verdict or _remark(estimate)])
            verdict = ""
    converged = sum(fit.result.converged for fit in fits)
    lines = [*aligned(rows), "", f"{converged} of {len(fits)} fits converged", ""]
    if questions.is_profile:
        lines.append("intervals  from the profile")
    lines.append(f"columns    {', '.join(fits[0].request.titles.values())}")
    return "\n".join(lines)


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
