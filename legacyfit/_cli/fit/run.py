"""Make the fit, and print, draw and store its result."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence

from legacyfit._cli.command import DONE, NOT_CONVERGED
from legacyfit._cli.fit import outputs, report
from legacyfit._cli.fit.each import Fit, fit_each
from legacyfit._cli.fit.estimates import Answers, Questions
from legacyfit._cli.fit.notices import collected_warnings
from legacyfit._cli.fit.request import Request
from legacyfit._errors import InputError
from legacyfit._result import FitResult, Fitted, set_titles


def fit_and_print(
    fit: Callable[..., FitResult],
    request: Request,
    arguments: Namespace,
    pose: Callable[..., Fitted] | None = None,
) -> int:
    """Return the exit status. What one option cannot do costs the user nothing else.

    With the port's `pose`, further starts run on every core.
    """
    questions = Questions(arguments)
    outputs.check_destinations(arguments, request.files)
    notices = list(request.notices)
    with collected_warnings() as warned:
        fits = _fit(fit, pose, request)
        answers = [_answer(one, questions, notices) for one in fits]
        as_printed = report.as_json if arguments.json else report.as_text
        print(as_printed(answers, questions), flush=True)
        failures = list(_unanswered(answers, notices))
        failures += _write_files(arguments, request, answers, questions.level)
    notices += map(request.told, warned)
    notices += _parameters_like_columns(request, fits[0].result)
    unconverged = [one for one in fits if not one.result.converged]
    if arguments.json:
        notices += [one.told(one.verdict) for one in unconverged]

    command = fit.__module__.partition("_py.")[0]
    for notice in dict.fromkeys([*notices, *failures[:-1]]):
        print(f"{command}: {notice}", file=sys.stderr)
    if failures:
        raise InputError(failures[-1])
    if unconverged:
        return NOT_CONVERGED
    return DONE


def _fit(
    fit: Callable[..., FitResult], pose: Callable[..., Fitted] | None, request: Request
) -> list[Fit]:
    try:
        if request.each is not None:
            fits = fit_each(fit, request)
        elif pose is not None and request.keywords.get("starts"):
            from legacyfit._cli.fit.processes import fit_on_all_cores

            fits = [Fit(None, request, fit_on_all_cores(pose, request.keywords))]
        else:
            fits = [Fit(None, request, fit(**request.keywords))]
    except InputError as error:
        raise InputError(request.place.says(request.told(error))) from None
    for one in fits:
        set_titles(one.result, request.titles)
    return fits


def _answer(fit: Fit, questions: Questions, notices: list[str]) -> Answers:
    with collected_warnings() as warned:
        answers = questions.answer(fit)
    notices += map(fit.told, warned)
    return answers


def _unanswered(answers: Sequence[Answers], notices: list[str]) -> Iterator[str]:
    """Yield why a question has no answer anywhere. That some groups have none is a notice."""
    for k in range(len(answers[0].questions)):
        found = [(one.fit, estimate) for one in answers for estimate in one.questions[k]]
        failed = [(fit, estimate) for fit, estimate in found if estimate.failure]
        if len(failed) == sum(fit.has_estimates for fit, _ in found) > 0:
            yield failed[0][1].failure
            continue
        for fit, estimate in failed:
            group = estimate.group and f"{estimate.group}: "
            notices.append(fit.told(f"{group or ''}{estimate.failure}"))


def _write_files(
    arguments: Namespace, request: Request, answers: Sequence[Answers], level: float
) -> list[str]:
    """Return the reason for each file that could not be written."""
    failures = []
    for option in outputs.OPTIONS:
        if not getattr(arguments, option):
            continue
        try:
            # Where names ignore case, two of them show as one only once the file exists.
            outputs.check_destinations(arguments, request.files)
            outputs.write(option, arguments, answers, level)
        except BrokenPipeError:
            raise
        except (InputError, OSError) as error:
            failures.append(request.told(error))
    return failures


def _parameters_like_columns(request: Request, result: FitResult) -> Iterator[str]:
    for name in result.names:
        if name in request.headings:
            yield f"{name!r} is a parameter, so the column of that name is not its value"
