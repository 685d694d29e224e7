"""``nonlin run``: a card deck, with its FUNC in Fortran or as a formula."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from legacyfit._cli.command import DONE, NOT_CONVERGED
from legacyfit._errors import InputError
from nonlin_py._job.deck import Deck, read_deck
from nonlin_py._kernels import endings
from nonlin_py._kernels.methods import MARQUARDT
from nonlin_py._original.arguments import Func, Lgrang
from nonlin_py._original.estimation import IGNORED_CONSTRAINTS, Estimation, OwnRoutines
from nonlin_py._original.record import Problem
from nonlin_py._report import final_inverse, first_page, progress

_EXAMPLES = """\
examples:
  nonlin run examples/nonlin/bard.dat examples/nonlin/func.f
  nonlin run examples/nonlin/bard.dat --model "exp(-b1*x1*exp(-b2/x2))"
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the subcommand's arguments."""
    parser.epilog = _EXAMPLES
    parser.add_argument("deck", help="the cards: title, limits, starting values, FORMAT, data")
    parser.add_argument(
        "sources", nargs="*", metavar="func.f", help="FUNC, and TRANS and LGRANG if there are any"
    )
    parser.add_argument(
        "--model", metavar="FORMULA", help="FUNC as a formula in b1, b2, ... and x1, x2, ..."
    )
    parser.add_argument(
        "--constraint",
        action="append",
        default=[],
        metavar="FORMULA",
        help='with --model, an equation such as "b1 - b2 = 64"; once for each constraint',
    )


def main(arguments: argparse.Namespace) -> int:
    """Run the job, and return its exit status."""
    deck = read_deck(arguments.deck, _notify)
    if deck.has_source and Path(arguments.deck) not in map(Path, arguments.sources):
        arguments.sources.insert(0, arguments.deck)
    if bool(arguments.sources) == (arguments.model is not None):
        raise InputError("give the model once: as a Fortran source with FUNC, or with --model")
    if arguments.sources and arguments.constraint:
        raise InputError("--constraint goes with --model; in Fortran, write LGRANG")
    if deck.problem.nconst and deck.problem.method == MARQUARDT:
        _notify(f"{arguments.deck}, card {deck.limits_card}: {IGNORED_CONSTRAINTS}")
    return (_run_fortran if arguments.sources else _run_formulas)(deck, arguments)


def _run_fortran(deck: Deck, arguments: argparse.Namespace) -> int:
    from nonlin_py._job.fortran import Subroutines, own_search, read_job, run_as_written

    job = read_job(arguments.sources)
    if search := own_search(job):
        return run_as_written(job, search, _as_text(deck.cards))
    subroutines = Subroutines(job, deck.problem, _as_text(deck.unread))
    with subroutines.running():
        subroutines.write(first_page(deck.problem))
        problem = subroutines.transform()
        models = subroutines.func, subroutines.lgrang
        return _estimate(arguments.deck, problem, *models, subroutines.write, subroutines.own)


def _as_text(cards: list[str]) -> str:
    return "".join(f"{card}\n" for card in cards)


def _run_formulas(deck: Deck, arguments: argparse.Namespace) -> int:
    from nonlin_py._job.formulas import func_of, lgrang_of

    problem, given = deck.problem, len(arguments.constraint)
    if given != problem.nconst and (given or problem.method != MARQUARDT):
        raise InputError(
            f"{arguments.deck}, card {deck.limits_card}, columns 16-17: the number of"
            f" constraints is {problem.nconst}, but --constraint gives {given}"
        )
    func, lgrang = func_of(arguments.model, problem), lgrang_of(arguments.constraint, problem)
    if deck.unread:
        _notify(
            f"{arguments.deck}, card {deck.first_unread}: the rest is not read,"
            f" since card {deck.limits_card} asks for {problem.y.size} observations"
        )
    sys.stdout.write(first_page(problem))
    return _estimate(arguments.deck, problem, func, lgrang, sys.stdout.write)


def _estimate(
    path: str,
    problem: Problem,
    func: Func,
    lgrang: Lgrang | None,
    write: Callable[[str], object],
    own: OwnRoutines | None = None,
) -> int:
    """Print as the run goes, since the job's own subroutines may write, or stop, in between."""
    printed = None
    try:
        estimation = Estimation(problem, func, lgrang, own=own)
        for record in estimation.steps():
            write(progress(record, after=printed))
            printed = record.iterations
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    write(final_inverse(record))
    if record.ending in endings.LISTED:  # the original comes to its STOP, converged or not
        return DONE
    _notify(f"{path}: stopped, because {record.explain().message}")
    return NOT_CONVERGED


def _notify(message: str) -> None:
    print(f"nonlin: {message}", file=sys.stderr)
