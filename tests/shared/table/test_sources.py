"""Workbooks, compressed files, standard input, long tables, and `read_table`."""

import datetime
import gzip
import io
import lzma
import tracemalloc
import zipfile

import numpy as np
import pytest

import nonlin_py
from legacyfit import InputError, read_table

PLAIN = "time,rate\n1,0.5\n2,1.5\n"
VALUES = {"time": [1, 2], "rate": [0.5, 1.5]}


def workbook(change=None, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_the_first_sheet_with_the_names_is_read(read):
    first = [["A title"], [], [None, "time", "rate"], [None, 1, 0.5], [None, "2", 1.5]]
    content = workbook(Notes=[["made by", 1]], First=first, Second=[["time", "rate"], [1.234, 983]])
    found = read(content)
    assert found.columns == VALUES
    assert "sheet 'First': passed over row 1, above the header on row 3" in found.notices
    assert "--sheet chooses 'Notes' or 'Second'" in found.notices
    for sheet in ("second", 3):
        assert read(content, sheet=sheet) == ({"time": [1.234], "rate": [983]}, "")
    with pytest.raises(InputError, match="did you mean 'Second'"):
        read(content, sheet="Secnd")


@pytest.mark.parametrize(
    "cells",
    [
        (datetime.datetime(2024, 3, 1), datetime.datetime(2024, 3, 1, 1, 30)),
        (datetime.time(10), datetime.time(11, 30)),
        (datetime.timedelta(hours=23), datetime.timedelta(hours=24.5)),
    ],
)
def test_times_in_a_workbook(cells, read):
    content = workbook(A=[["time", "rate"], *([cell, 1] for cell in cells)])
    assert read(content).columns["time"] == [0, 5400]


def test_a_merged_label_belongs_to_each_of_its_rows(read):
    rows = [["run", "time", "rate"], ["a", 1, 0.5], [None, 2, 1.5], ["b", 3, 9]]
    content = workbook(lambda book: book["A"].merge_cells("A2:A3"), A=rows)
    assert read(content, where="run=a").columns == VALUES


@pytest.mark.parametrize(
    ("form", "rates"), [("0%", [0.5, 1.5]), ("0.0 %", [0.5, 1.5]), ('0.0"%"', [0.005, 0.015])]
)
def test_percentages_in_a_workbook_are_read_as_shown(form, rates, read):
    def change(book):
        book["A"]["B2"].number_format = book["A"]["B3"].number_format = form

    content = workbook(change, A=[["time", "rate"], [1, 0.005], [2, 0.015]])
    assert read(content).columns["rate"] == rates


def test_a_sheet_with_a_cell_far_away_is_refused(read):
    with pytest.raises(InputError, match="a sheet reaches to XFD99999"):
        read(workbook(lambda book: book["A"].cell(99_999, 16_384, 1), A=[["time"]]))


def test_an_open_document_spreadsheet(read):
    def cell(text):
        value = 'string"' if text.isalpha() else f'float" office:value="{text}"'
        value = f'percentage" office:value="{float(text) / 100}"' if "." in text else value
        content = f"<text:p>{text}</text:p>"
        return f'<table:table-cell office:value-type="{value}>{content}</table:table-cell>'

    rows = "".join(
        f"<table:table-row>{''.join(map(cell, line.split(',')))}</table:table-row>"
        for line in PLAIN.split()
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="A">{rows}</table:table>')
    assert read(content.getvalue()).columns == VALUES


@pytest.mark.parametrize("module", [gzip, lzma])
def test_a_compressed_file(module, read):
    content = module.compress(PLAIN.encode())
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
    assert read("time;rate\n" + rows.replace(".", ",")).columns["rate"] == rate.tolist()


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
