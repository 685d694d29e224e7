"""The same sheet, in each format of workbook, gives the same columns."""

import datetime
import io
import re
import struct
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


def strict(*arguments, **options):
    def change(name, xml):
        for transitional in (b"spreadsheetml/2006/main", b"officeDocument/2006/relationships"):
            new = b"purl.oclc.org/ooxml/" + transitional.replace(b"2006/", b"")
            xml = xml.replace(b"schemas.openxmlformats.org/" + transitional, new)
        return xml

    return rewritten(xlsx(*arguments, **options), change)


def record(kind, form="", *fields):
    """A record of MS-XLSB, section 2.1.4. Texts follow the fields that `form` describes."""
    data = struct.pack("<" + form, *(field for field in fields if not isinstance(field, str)))
    for field in fields:
        if isinstance(field, str):
            data += struct.pack("<I", len(field)) + field.encode("utf-16-le")
    head = []
    for integer in (kind, len(data)):
        head += [integer] if integer < 128 else [integer % 128 + 128, integer // 128]
    return bytes(head) + data


def xlsb(sheets, merges=(), hidden=()):
    """A cell that is bytes is a whole record."""
    codes = ["General"]
    texts = []
    parts = {"xl/workbook.bin": b""}
    links = ""
    for k, (name, rows) in enumerate(sheets.items()):
        parts["xl/workbook.bin"] += record(156, "II", name in hidden, k + 1, f"rId{k}", name)
        links += f'<Relationship Id="rId{k}" Type="/worksheet" Target="worksheets/{k}.bin"/>'
        sheet = b""
        for r, row in enumerate(rows):
            sheet += record(0, "I13x", r)
            for c, cell in enumerate(row):
                value, code = cell if isinstance(cell, Shown) else (cell, "General")
                if isinstance(cell, bytes):
                    sheet += cell
                elif isinstance(cell, str):
                    sheet += record(7, "III", c, 0, len(texts))
                    texts.append(cell)
                elif cell is not None:
                    sheet += record(5, "IId", c, len(codes), value)
                    codes.append(code)
        for first, last, column in merges:
            sheet += record(176, "4I", first, last, column, column)
        parts[f"xl/worksheets/{k}.bin"] = sheet
    styles = [record(44, "H", 164 + k, code) for k, code in enumerate(codes)]
    styles += [record(47, "HH12x", 0, 9), record(617, "I", len(codes))]
    styles += [record(47, "HH12x", 0, 164 + k) for k in range(len(codes))]
    parts["xl/styles.bin"] = b"".join(styles)
    parts["xl/sharedStrings.bin"] = b"".join(record(19, "x", one) for one in texts)
    parts["xl/_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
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
        if code.endswith("PM"):
            name = "twelve"
        duration = f"{'-' * (value < 0)}PT0H0M{abs(value) * DAY:.3f}S"
        return table.TableCell(valuetype="time", timevalue=duration, stylename=name)
    return table.TableCell(valuetype="float", value=value)


def ods(sheets, merges=(), hidden=(), change=None):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, wraps in (("clock", "true"), ("duration", "false"), ("twelve", "true")):
        book.styles.addElement(form := number.TimeStyle(name=f"N{name}", truncateonoverflow=wraps))
        form.addElement(number.Hours())
        if name == "twelve":
            form.addElement(number.AmPm())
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


every_format = pytest.mark.parametrize("write", [xlsx, strict, xlsb, xls, ods])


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
        ("h:mm", (10 / 24, 10.25 / 24), [0, 900]),
        ("h:mm", (45352.5, 45353.0625), [0, 48600]),
        ("h:mm AM/PM", (0.5 / 24, 12.5 / 24), [0, DAY / 2]),
        ("yyyy-mm-dd", (-5000, -4999), [0, DAY]),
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


def test_the_packed_numbers_of_xlsb(read):
    integer, hundredths, double = -7 << 2 | 2, 1234 << 2 | 3, 0x3FF80000
    cells = [record(2, "IIi", 0, 0, bits) for bits in (integer, hundredths, double, double | 1)]
    cells.append(record(16, "Id", 0, 2.5))  # without its column
    assert read(xlsb(column(*cells))).columns["time"] == [-7, 12.34, 1.5, 0.015, 2.5]


@pytest.mark.parametrize(
    ("code", "stored", "seconds"),
    [
        ("yyyy-mm-dd", ("2024-02-28", "2024-03-01T06:00:00Z"), [0, 2.25 * DAY]),
        ("[h]:mm", ("08:00:00.000", "1900-01-01T12:00:00"), [DAY / 3, 1.5 * DAY]),
        ("[h]:mm", ("PT8H", "P1DT12H"), [DAY / 3, 1.5 * DAY]),
    ],
)
def test_times_that_are_stored_in_iso_8601(code, stored, seconds, read):
    def change(name, xml):
        for mark, moment in zip((71, 72), stored, strict=True):
            xml = xml.replace(f't="n"><v>{mark}<'.encode(), f't="d"><v>{moment}<'.encode())
        return xml

    content = rewritten(strict(column(Shown(71, code), Shown(72, code))), change)
    assert read(content).columns["time"] == seconds


def test_rows_and_cells_need_not_state_their_places(read):
    def change(name, xml):
        return re.sub(rb' r="\w+"', b' s=""', xml)

    found = read(rewritten(xlsx(column(4, 6)), change))
    assert found.columns == {"time": [4, 6], "rate": [0, 1]}


def test_a_row_that_comes_twice_is_refused(read):
    with pytest.raises(InputError, match="row 2 follows row 2"):
        read(rewritten(xlsx(column(4, 6)), lambda _, xml: xml.replace(b'r="3"', b'r="2"')))


def test_a_long_sheet_is_read_like_a_short_one(read):
    times = [k / 4 for k in range(6000)]
    sheets = column(*times)
    sheets["A"][2500][0] = str(times[2499])
    sheets["A"].insert(3500, [])
    sheets["A"].append([sum(times) / 6000, 2999.5, "Mean"])
    found = read(xlsx(sheets))
    assert found.columns == {"time": times, "rate": list(range(6000))}
    assert "(row 6003)" in found.notices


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
    [(None, ""), (1, "cells"), ("x" * 30_000, "1,000,000 characters")],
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
    with pytest.raises(InputError, match=f"over the limit of .*{limit}"):
        read(content)


def test_one_text_in_many_rows_cannot_fill_the_memory(read, monkeypatch):
    monkeypatch.setattr("legacyfit._table.workbook.book._MAX_CHARACTERS", 100_000)
    with pytest.raises(InputError, match="over the limit of 100,000 characters"):
        read(xlsx(column(*["x" * 30_000] * 4)))


@pytest.mark.parametrize("form", [b"<c><v>%s</v></c>", b'<c r="%s"/>'])
def test_an_endless_text_is_refused(form, read):
    row = b"<row>" + form % (b"1" * 1_100_000) + b"</row></sheetData>"
    content = rewritten(xlsx(column(1, 2)), lambda _, xml: xml.replace(b"</sheetData>", row))
    with pytest.raises(InputError, match="over the limit of 1,000,000 bytes"):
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
