"""`fit_many` on two threads against one."""

from functools import partial

import legacyfit
import nonlin_py
import odrpack95_py
from benchmarks.exponential import FORMULA, START, sample
from benchmarks.race import race
from legacyfit._checks import Floats


def speed() -> None:
    datasets = [sample(1_000, seed) for seed in range(1_000)]
    start = dict(zip("abc", START, strict=True))
    for port in (odrpack95_py, nonlin_py):

        def in_a_loop(fit=port.fit) -> list[Floats]:
            results = [fit(FORMULA, x, y, start) for x, y in datasets]
            return [result.params for result in results]

        def on_threads(workers: int, fit=port.fit) -> list[Floats]:
            results = legacyfit.fit_many(fit, FORMULA, datasets, start, workers=workers)
            return [result.params for result in results]

        race(
            {f"fit_many, {port.__name__}.fit, two threads": (partial(on_threads, 2), 1.6)},
            {"a plain loop": in_a_loop, "one thread": partial(on_threads, 1)},
            rtol=0,
            rounds=7,
        )
