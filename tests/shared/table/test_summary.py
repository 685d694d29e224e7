"""Rows of statistics are skipped if they are labelled, and rows of data never are."""

import numpy as np
import pytest

from legacyfit import InputError

X = np.arange(8.0)
Y = np.array([5.02, 3.68, 2.77, 2.01, 1.53, 1.09, 0.84, 0.6])
ROWS = "".join(f"s{x:g},{x:g},{y}\n" for x, y in zip(X, Y, strict=True))
BARE = "".join(f"{x},{y}\n" for x, y in zip(X, Y, strict=True))
HEADER = "id,time,rate\n"
DESCRIBED = (
    "count,8.0,8.0\nmean,3.5,2.192\nstd,2.449,1.54\nmin,0.0,0.6\n25%,1.75,1.028\n50%,3.5,1.77\n"
    "75%,5.25,2.998\nmax,7.0,5.02\n"
)


@pytest.mark.parametrize(
    "summary",
    [
        "Avg,3.5,2.19\nSD,2.45,1.54\n",
        "Total,28,17.54\n",
        "平均,3.5,2.19\n",
        "Highest,7,5.02\nLowest,0,0.6\n",
        "Mean,3.5,2.19\nSEM,1.1,0.69\n",
        "Total,11,3\n",
        "Run average,3.5,2.19\n",
        DESCRIBED,
    ],
)
def test_statistics_below_the_data_are_passed_over(summary, read):
    found = read(HEADER + ROWS + summary)
    assert found.columns == {"time": X.tolist(), "rate": Y.tolist()}
    assert "of statistics of the other rows" in found.notices


@pytest.mark.parametrize(
    "content",
    [
        HEADER + ROWS + ",3.5,2.1925\n",
        HEADER + ROWS + "\n,3.5,2.2\n",
        HEADER + ROWS + "Keskiarvo,3.5,2.2\nHajonta,2.4,1.5\n",
        HEADER + ROWS + "centre,3.5,2.19\n",
        HEADER + ROWS + "Max,7,5.02\n",
        "time,rate\n" + BARE + "3.5,2.1925\n2.449,1.540\n",
        "time,rate\n" + BARE + "28,17.54\n",
        "time,rate\n" + BARE + ",17.54\n",
        "time,rate\n10,0.226\n20,0.350\n40,0.603\n50,0.724\n30,0.476\n",
        HEADER + ROWS + "Mean,9,9\n" + ROWS,
    ],
)
def test_a_row_that_could_be_either_is_refused_until_an_option_says(content, read):
    with pytest.raises(InputError, match=r"summary.* --lines .* --keep-summary-rows"):
        read(content)
    rows = len(content.split()) - 1
    assert len(read(content, keep_summary_rows=True).columns["rate"]) == rows


def test_statistics_above_the_data_and_below_each_group(read):
    assert read(HEADER + "Mean,3.5,2.19\n" + ROWS).columns["rate"] == Y.tolist()
    found = read(HEADER + "a,0,1.5\na,2,2.5\nMean,1,2.0\nb,0,3\nb,4,6\nMean,2,4.5\n")
    assert found.columns["rate"] == [1.5, 2.5, 3, 6]
    found = read(HEADER + "a,0,1.5\na,2,2.5\na Total,2,4\nb,4,6\nb Total,4,6\nGrand Total,6,10\n")
    assert found.columns["rate"] == [1.5, 2.5, 6]


@pytest.mark.parametrize(
    "rows",
    [
        ROWS + "s8,7,0.6\n",  # a repeated measurement
        ROWS + "s8,0,0.6\n",
        ROWS + "s8,3.5,2.19\n",  # a centre point
        ROWS + "control,8,0.45\n",
        ROWS + "Max,8,0.45\n",
        "NY,1,2\nCA,2,5\nTX,3,6\nSD,4,9\n",
        "small,1,2\naverage,2,5\nlarge,3,6\nsmall,1,3\naverage,2,4\nlarge,3,7\n",
        "a,1,2\nb,2,4\nc,3,6\n",  # the third row is the sum of the others
        "a,1,2\na,2,4\na,4,8\na,5,10\na,3,6\n",
        "a,1,2\nb,1,3\ntotal RNA,1,3\na,2,4\nb,2,5\ntotal RNA,2,11\na,3,6\n",
        "mean,1,2.5\nmean,2,4.5\nmean,3,7.5\n",
    ],
)
def test_data_are_kept(rows, read):
    assert len(read(HEADER + rows).columns["rate"]) == rows.count("\n")


def test_random_data_are_never_dropped_and_seldom_refused(read):
    rng = np.random.default_rng(0)
    refused = 0
    for _ in range(150):
        size, digits = rng.integers(3, 12), rng.integers(0, 3)
        x, names = rng.integers(0, 6, size), rng.choice(["a", "b", "blank"], size)
        y = (2 * x + rng.normal(size=size)).round(digits)
        rows = "".join(f"{n},{a},{b:.{digits}f}\n" for n, a, b in zip(names, x, y, strict=True))
        try:
            assert read(HEADER + rows).columns["rate"] == y.tolist()
        except InputError:
            refused += 1
    assert refused <= 3
