"""The same sheet, written by openpyxl, xlwt and odfpy, gives the same columns."""

import datetime
import io
import re
import zipfile
from typing import NamedTuple

import openpyxl
import pytest
import xlwt
from odf import number, office, opendocument, style, table, text

from legacyfit import InputError

DAY = 86_400


class Shown(NamedTuple):
    """A stored number, with Excel's code for its format."""

    value: float
    code: str


def xlsx(sheets, merges=(), hidden=(), change=None):
    """`merges` has the first row, last row and column of each, counted from 0."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for r, row in enumerate(rows, 1):
            for c, cell in enumerate(row, 1):
                value, code = cell if isinstance(cell, Shown) else (cell, "General")
                sheet.cell(r, c, value).number_format = code
        for first, last, column in merges:
            sheet.merge_cells(None, first + 1, column + 1, last + 1, column + 1)
    book.active = len(hidden)
    if change:
        change(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def xls(sheets, merges=(), hidden=()):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        sheet.visibility = int(name in hidden)
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                value, code = cell if isinstance(cell, Shown) else (cell, "General")
                sheet.write(r, c, value, xlwt.easyxf(num_format_str=code))
        for first, last, column in merges:
            sheet.merge(first, last, column, column)
    book.save(content := io.BytesIO())
    return content.getvalue()


def ods_cell(cell):
    if cell is None:
        return table.TableCell()
    if isinstance(cell, str):
        element = table.TableCell(valuetype="string")
        element.addElement(note := office.Annotation())
        note.addElement(text.P(text="a note"))
        element.addElement(text.P(text=cell))
        return element
    value, code = cell if isinstance(cell, Shown) else (cell, "")
    if code.endswith("%"):
        return table.TableCell(valuetype="percentage", value=value)
    if "y" in code:
        moment = datetime.datetime(1899, 12, 30) + datetime.timedelta(value)
        return table.TableCell(valuetype="date", datevalue=moment.isoformat())
    if "mm" in code:
        name = "clock" if code.startswith("h") else "duration"
        duration = f"{'-' * (value < 0)}PT0H0M{abs(value) * DAY:.3f}S"
        return table.TableCell(valuetype="time", timevalue=duration, stylename=name)
    return table.TableCell(valuetype="float", value=value)


def ods(sheets, merges=(), hidden=(), change=None):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, wraps in (("clock", "true"), ("duration", "false")):
        book.styles.addElement(form := number.TimeStyle(name=f"N{name}", truncateonoverflow=wraps))
        form.addElement(number.Hours())
        cells = style.Style(name=name, family="table-cell", datastylename=f"N{name}")
        book.automaticstyles.addElement(cells)
    book.automaticstyles.addElement(unseen := style.Style(name="hidden", family="table"))
    unseen.addElement(style.TableProperties(display="false"))
    for name, rows in sheets.items():
        sheet = table.Table(name=name, stylename="hidden" if name in hidden else "shown")
        book.spreadsheet.addElement(sheet)
        grid = [list(map(ods_cell, row or [None])) for row in rows]
        for first, last, column in merges:
            grid[first][column].setAttribute("numberrowsspanned", last - first + 1)
            for row in grid[first + 1 : last + 1]:
                row[column] = table.CoveredTableCell()
        for cells in grid:
            sheet.addElement(row := table.TableRow())
            for cell in cells:
                row.addElement(cell)
        if change:
            change(sheet)
    book.save(content := io.BytesIO())
    return content.getvalue()


def rewritten(content, change):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(new := io.BytesIO(), "w") as to,
    ):
        for name in old.namelist():
            if (data := change(name, old.read(name))) is not None:
                to.writestr(name, data)
    return new.getvalue()


def column(*cells):
    return {"A": [["time", "rate"], *([cell, k] for k, cell in enumerate(cells))]}


every_format = pytest.mark.parametrize("write", [xlsx, xls, ods])


@every_format
def test_the_first_visible_sheet_with_the_names_is_read(write, read):
    first = [["A title"], [], [None, "time", "rate"], [None, 1, 0.5], [None, "2", 1.5]]
    second = [["time", "rate"], [1.234, 983]]
    sheets = {"Old": second, "Notes": [["made by", 1]], "First": first, "Second": second, "E": [[]]}
    content = write(sheets, hidden=["Old"])
    found = read(content)
    assert found.columns == {"time": [1, 2], "rate": [0.5, 1.5]}
    assert "sheet 'First': passed over row 1, above the header on row 3" in found.notices
    assert "--sheet chooses 'Notes' or 'Second'\n" in found.notices
    assert read(content, "x", headings={"x": "#2"}).columns == {"x": [1, 2]}
    for sheet in ("second", 4, "Old"):
        assert read(content, sheet=sheet) == ({"time": [1.234], "rate": [983]}, "")
    with pytest.raises(InputError, match="did you mean 'Second'"):
        read(content, sheet="Secnd")


@every_format
@pytest.mark.parametrize(
    ("code", "stored", "values"),
    [
        ("0.0%", (0.05, 0.102, 0.01234), [5, 10.2, 1.234]),
        ('0.0"%"', (0.05, 0.102), [0.05, 0.102]),
        ('0.00E+00 "hours"', (12.45, 620), [12.45, 620]),
        ("[Red]#,##0.000", (1.234, 620), [1.234, 620]),
        ("d/m/yy h:mm", (45352, 45353.0625), [0, DAY + 5400]),
        ("h:mm", (10 / 24, 11.5 / 24), [0, 5400]),
        ("h:mm", (0, 0.5, 1, 1.5), [0, DAY / 2, DAY, 1.5 * DAY]),
        ("h:mm:ss", (0.25 / 24, 2 / 24), [900, 7200]),
        ("[h]:mm", (8 / 24, 12 / 24), [28800, 43200]),
        ("[h]:mm", (-0.25 / 24, 2.5), [-900, 2.5 * DAY]),
        ("mm:ss.0", (90.5 / DAY, 2730 / DAY), [90.5, 2730]),
    ],
)
def test_a_number_means_what_its_format_shows(write, code, stored, values, read):
    content = write(column(*(Shown(value, code) for value in stored)))
    assert read(content).columns["time"] == values


@every_format
def test_a_decimal_mark_concerns_only_numbers_that_are_stored_as_text(write, read):
    assert read(write(column(1.234, "2,5"))).columns["time"] == [1.234, 2.5]
    assert read(write(column(1.234, "2.500")), decimal="comma").columns["time"] == [1.234, 2500]
    with pytest.raises(InputError, match=r"row 3, column 1 .*'2,500' is ambiguous"):
        read(write(column(1.5, "2,500")))


@every_format
def test_dates_that_a_spreadsheet_took_only_in_part_are_refused(write, read):
    with pytest.raises(InputError, match=r"row 3, .* days and months may be swapped"):
        read(write(column(Shown(45627, "m/d/yy"), "13/01/2024")))


@every_format
@pytest.mark.parametrize("labels", [("a", "b"), (25, 37)])
def test_a_merged_label_belongs_to_each_of_its_rows(write, labels, read):
    rows = [["run", "time", "rate"], [labels[0], 1, 0.5], [None, 2, 1.5], [labels[1], 3, 9]]
    found = read(write({"A": rows}, merges=[(1, 2, 0)]), where=f"run={labels[0]}")
    assert found.columns == {"time": [1, 2], "rate": [0.5, 1.5]}


def test_dates_that_count_from_1904(read):
    def change(book):
        book.epoch = datetime.datetime(1904, 1, 1)

    content = xlsx(column(Shown(400, "yyyy-mm-dd"), Shown(401, "yyyy-mm-dd")), change=change)
    assert read(content, ["time"], text=["time"]).columns["time"] == ["1905-02-04", "1905-02-05"]


def test_a_formula_without_its_value_is_no_empty_cell(read):
    with pytest.raises(InputError, match=r"row 3, column 1 .*a formula"):
        read(xlsx(column(1, "=A2+1", 3)))


def test_the_spelling_of_the_xml_does_not_matter(read):
    def change(name, xml):
        if name not in ("xl/styles.xml", "xl/worksheets/sheet1.xml"):
            return None if name == "[Content_Types].xml" else xml
        xml = re.sub(rb"<(/?)(?!\?)", rb"\n<\1x:", xml).replace(b"\n</", b"</").lstrip()
        return xml.replace(b'xmlns="', b'xmlns:x="')

    content = rewritten(xlsx(column(Shown(0.5, "0%"), Shown(0.25, "0%"))), change)
    assert read(content).columns["time"] == [50, 25]


def test_a_malformed_style_does_not_matter(read):
    def change(name, xml):
        return xml.replace(b"</fills>", b"<fill/></fills>").replace(b" xfId=", b" xfid=")

    content = rewritten(xlsx(column(Shown(0.5, "0.0%"), Shown(0.25, "0%"))), change)
    assert read(content).columns["time"] == [50, 25]


def test_only_filled_cells_count_towards_the_limits(read):
    def format_far_cell(book):
        book["A"]["XFD99999"].number_format = "0.0"

    assert read(xlsx(column(1, 2), change=format_far_cell)).columns["time"] == [1, 2]
    with pytest.raises(InputError, match="row 99999 is over the limit of 5,000 columns"):
        read(xlsx(column(1, 2), change=lambda book: book["A"].cell(99_999, 16_384, 1)))


@pytest.mark.parametrize(
    ("cell", "limit"),
    [(None, ""), (1, "cells"), ("x" * 30_000, "characters")],
    ids=["empty", "numbers", "text"],
)
def test_repeated_cells_cannot_fill_the_memory(cell, limit, read, monkeypatch):
    def repeat(sheet):
        sheet.addElement(row := table.TableRow(numberrowsrepeated=1_000_000))
        row.addElement(repeated := ods_cell(cell))
        repeated.setAttribute("numbercolumnsrepeated", 1024)

    monkeypatch.setattr("legacyfit._table.workbook.book.MAX_CELLS", 100_000)
    content = ods(column(1, 2), change=repeat)
    if not limit:
        assert read(content).columns["time"] == [1, 2]
        return
    with pytest.raises(InputError, match=f"over the limit of .* {limit}"):
        read(content)


def test_an_endless_row_is_refused(read, monkeypatch):
    monkeypatch.setattr("legacyfit._table.workbook.archive._MAX_ELEMENTS_HELD", 1000)
    row = b"<row>" + b"<c/>" * 2000 + b"</row></sheetData>"
    content = rewritten(xlsx(column(1, 2)), lambda _, xml: xml.replace(b"</sheetData>", row))
    with pytest.raises(InputError, match="over the limit of 1,000 entries"):
        read(content)
    assert len(read(xlsx(column(*range(600)))).columns["time"]) == 600


@every_format
def test_a_damaged_workbook_is_refused(write, read):
    with pytest.raises(InputError, match=r"data\.csv: this is not a workbook that can be read"):
        read(write(column(1, 2))[:1000])
