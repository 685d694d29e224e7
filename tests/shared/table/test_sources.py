"""Compressed files, standard input, long tables, and `read_table`."""

import bz2
import gzip
import io
import lzma
import tracemalloc

import numpy as np
import pytest

import nonlin_py
from legacyfit import InputError, read_table

PLAIN = "time,rate\n1,0.5\n2,1.5\n"
VALUES = {"time": [1, 2], "rate": [0.5, 1.5]}


@pytest.mark.parametrize("compress", [gzip.compress, lzma.compress, lambda b: bz2.compress(b, 1)])
def test_a_compressed_file(compress, read):
    content = compress(PLAIN.encode())
    assert read(content).columns == VALUES
    with pytest.raises(InputError, match="the compressed file is damaged"):
        read(content[:-9])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\3\4 and no more", "not a workbook that can be read"),
        (b"\xd0\xcf\x11\xe0 and no more", "not a workbook that can be read"),
        (bytes(range(256)) * 9, "not a text file"),
    ],
)
def test_other_files_are_refused(content, message, read):
    with pytest.raises(InputError, match=f"data.csv: this is {message}"):
        read(content)


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(PLAIN.encode())))
    assert read_table("-")["rate"].tolist() == VALUES["rate"]


@pytest.mark.parametrize("form", ["{},{!r},1", "{} {!r} 1", '{},"{!r}","a"', '{};"{!r}";"a\nb"'])
def test_a_long_table_is_the_same_in_every_piece(form, read):
    rate = np.random.default_rng(0).normal(size=30_000).tolist()
    lines = [form.format(*row) for row in enumerate(rate)]
    header = form[2].join(["time", "rate", "note"]) + "\n"
    assert read(header + "\n".join(lines) + "\nEnd\n").columns["rate"] == rate
    lines[25_000] = lines[25_000].replace("25000", "x", 1)
    line = 2 + 25_000 * (1 + form.count("\n"))
    with pytest.raises(InputError, match=f"line {line}, column 1"):
        read(header + "\n".join(lines))


def test_the_mean_below_a_long_table(read):
    rate = np.random.default_rng(0).normal(size=60_000).round(4)
    rows = "".join(f"{k};{value}\n" for k, value in enumerate(rate)) + f"29999.5;{rate.mean():.7f}"
    with pytest.raises(InputError, match="line 60002: this row could be a summary"):
        read("time;rate\n" + rows.replace(".", ","))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("12.450", "is ambiguous beside"),
        ("1e999", "is too large"),
        ("-999", "lies far"),
        ("1-2", "is not"),
    ],
)
def test_plain_numbers_in_bulk_get_the_same_checks(cell, message, read):
    lines = [f"{k / 4},{k % 900}" for k in range(60_000)]
    assert read("time,rate\n" + "\n".join(lines)).columns["rate"] == [
        k % 900 for k in range(60_000)
    ]
    lines[20_000] = f"5000,{cell}"
    with pytest.raises(InputError, match=f"line 20002, column 2 .*{message}"):
        read("time,rate\n" + "\n".join(lines))


def test_short_rows_under_a_wide_header_cannot_fill_the_memory(read, monkeypatch):
    monkeypatch.setattr("legacyfit._table.source.MAX_EMPTY_CELLS", 10_000)
    content = "time,rate" + ",note" * 4_000 + "\n" + "1,2\n2,3,a\n" * 100
    with pytest.raises(InputError, match="with its empty ones, the table is over the limit"):
        read(content)


def test_memory_grows_by_less_than_four_times_the_file(tmp_path):
    def size_and_peak(rows):
        path = tmp_path / "long.csv"
        path.write_text("t,v\n" + "".join(f"{k},{k % 977 / 100}\n" for k in range(rows)))
        tracemalloc.start()
        read_table(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([path.stat().st_size, peak])

    size, peak = size_and_peak(200_000) - size_and_peak(100_000)
    assert peak < 4 * size


def test_read_table_keeps_text_and_warns(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text("Trial\nrun,x,y,z,\na,1,2.1,1,7\nNA,2,3.9,<1,8\na,3,NA,2,9\nb,4,8.1,3,1\n")
    with pytest.warns(UserWarning) as caught:
        table = read_table(path)
    assert list(table) == ["run", "x", "y", "z", "column5"]
    assert table["run"].tolist() == ["a", "NA", "a", "b"]
    assert table["z"].tolist() == ["1", "<1", "2", "3"]
    messages = "\n".join(str(warning.message) for warning in caught)
    assert "passed over line 1" in messages
    assert "'<1' is not a plain number; the column is kept as text" in messages
    result = nonlin_py.fit("y = a*x", table, None, {"a": 1})
    assert result.params == pytest.approx([(2.1 + 7.8 + 32.4) / 21])


@pytest.mark.filterwarnings("ignore")
def test_read_table_takes_names_for_the_columns(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text("Run,Time (s),v\na,1,2\nb,3,4\n")
    assert {k: v.tolist() for k, v in read_table(path, ["run", "time"]).items()} == {
        "run": ["a", "b"],
        "time": [1, 3],
    }
    assert read_table(path, {"y": 3}, where="run=b")["y"].tolist() == [4]
