"""`read_table` beside `pandas.read_csv`, which is told nothing and looks for nothing."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import legacyfit
from benchmarks.race import duration, median_times, show

_ROWS = 100_000


def _tables() -> Iterator[tuple[str, pd.DataFrame, float]]:
    """Yield each table with its title and the largest ratio allowed."""
    rng = np.random.default_rng(0)
    t = np.arange(_ROWS) / 100
    y = np.sin(t) + rng.normal(0, 0.1, _ROWS)
    yield "100,000 rows", pd.DataFrame({"t": t, "y": y.round(5)}), 4
    yield "100,000 rows of 17 digits", pd.DataFrame({"t": t + y / 1000, "y": y}), 4
    stamps = pd.date_range("2024-03-01", periods=_ROWS, freq="min")
    yield "100,000 rows with dates", pd.DataFrame({"t": stamps, "y": y.round(5)}), 5
    for rows in (50, 2_000):
        wells = {f"w{k}": rng.normal(1, 0.2, rows).round(4) for k in range(198)}
        yield (
            f"{rows:,} rows of 200 columns",
            pd.DataFrame({"t": t[:rows], "y": y[:rows], **wells}),
            5,
        )


def speed() -> None:
    print("read_table's time over that of pandas.read_csv, which leaves dates as text")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder, "table.csv")
        for title, frame, most in _tables():
            frame.to_csv(path, index=False)
            np.testing.assert_array_equal(legacyfit.read_table(path)["y"], frame["y"])
            tasks = {
                "ours": lambda: legacyfit.read_table(path),
                "pandas": lambda: pd.read_csv(path),
            }
            times = median_times(tasks, rounds=7)
            details = f"ours {duration(times['ours'])}, pandas {duration(times['pandas'])}"
            show(f"read_table, {title}", times["ours"] / times["pandas"], details, most=most)
