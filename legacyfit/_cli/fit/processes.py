"""``--starts`` for differential equations, on every core.

Much of such a search is Python, so threads would not help. Only a command starts processes by
itself: they import the main module again, which a user's script may not expect.
"""

import functools
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import Any

from legacyfit._lsq.errands import End, Errand
from legacyfit._lsq.estimates import estimate
from legacyfit._lsq.multistart import run_errand
from legacyfit._many.workers import cores
from legacyfit._progress import Progress
from legacyfit._result import FitResult, Fitted, fit_posed

Pose = Callable[..., Fitted]

# Seconds of work that must be left: a process needs one or two to load the solver.
_WORTH_PROCESSES = 5.0

_posed: list[Fitted] = []  # in a worker, its one problem


def fit_on_all_cores(pose: Pose, keywords: dict[str, Any]) -> FitResult:
    """Which process makes a search has no bearing on the result."""
    with Progress() as progress:
        runner = functools.partial(_run, pose, keywords | {"starts": 0}, progress)
        return fit_posed(
            pose(**keywords), lambda problem: estimate(problem._replace(runner=runner))
        )


def _run(
    pose: Pose, keywords: dict[str, Any], progress: Progress, errands: Sequence[Errand]
) -> Iterator[End | None]:
    for done, end in enumerate(_ends(pose, keywords, errands), 1):
        progress.count(done, len(errands), "starts")
        yield end


def _ends(pose: Pose, keywords: dict[str, Any], errands: Sequence[Errand]) -> Iterator[End | None]:
    """Work alone until it is clear that the rest will pay for the processes."""
    fitted = pose(**keywords)
    began = time.monotonic()
    for done, errand in enumerate(errands, 1):
        yield run_errand(fitted.problem(), errand)
        rest = errands[done:]
        seconds_left = (time.monotonic() - began) / done * len(rest)
        count = min(cores(), len(rest))
        if count > 1 and seconds_left > _WORTH_PROCESSES:
            yield from _on_processes(pose, keywords, rest, count)
            return


def _on_processes(
    pose: Pose, keywords: dict[str, Any], errands: Sequence[Errand], count: int
) -> Iterator[End | None]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(
        count, multiprocessing.get_context("spawn"), _begin, (pose, keywords)
    )
    try:
        for future in [pool.submit(_run_here, errand) for errand in errands]:
            yield future.result()
    except BrokenExecutor:
        raise ChildProcessError("a process for --starts has died; is memory short?") from None
    finally:
        # After Ctrl-C nobody waits for the searches that are under way. The others are not
        # cancelled, which Python 3.11 would report with a traceback once the workers are gone.
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown()


def _begin(pose: Pose, keywords: dict[str, Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command reports it
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _posed.append(pose(**keywords))


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _run_here(errand: Errand) -> End | None:
    return run_errand(_posed[0].problem(), errand)
