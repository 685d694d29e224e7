"""What a reader with the paper in hand sees: `make reproduce`, and each command's `reproduce`."""

import contextlib
import io
import json
import re
import shutil
from html import unescape
from importlib import import_module

import pytest

from nonlin_py._paper import RUNS
from tests.harness.__main__ import main
from tests.harness.papers import REFERENCES
from tests.harness.terminal import AGREEMENT


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    page = tmp_path_factory.mktemp("reproduce") / "reproduce.html"
    with contextlib.chdir(page.parent), contextlib.redirect_stdout(io.StringIO()) as shown:
        assert main(["--mode", "interpreted", "--summary", "--page", page.name]) == 0
    return shown.getvalue(), page.read_text(encoding="utf-8")


def section(page, key):
    return page.split(f'<h3 id="{key}">')[1].split("</section>")[0]


def test_the_terminal_report_is_short_and_names_each_paper(reproduced):
    shown, _ = reproduced
    lines = shown.splitlines()
    assert len(lines) <= 200
    assert max(map(len, lines)) <= 100
    assert shown.isascii()
    assert lines[-1] == AGREEMENT
    authors = re.findall(r"^(\w+).* \(\d{4}\), ", shown, re.MULTILINE)
    assert authors == ["Zwolak", "Stilson", "Hemker", "Bradley"]


def test_a_table_stands_under_its_number_with_ours_under_the_printed_figures(reproduced):
    shown, _ = reproduced
    table = shown.split("Eq. 3.1, Table 3.1")[1].splitlines()
    printed, ours = table[4:6]
    assert re.fullmatch(r"Marquardt +paper +5 +307763.8969855355 +800.11771 .*", printed)
    assert ours.index("800.11771") == printed.index("800.11771")
    assert "ours   (1.0,1)     83/95      388   4.08*" in shown
    assert "* The paper's ratio counts three evaluations fewer" in shown


def test_the_readme_shows_lines_of_the_report(reproduced):
    shown, _ = reproduced
    readme = (REFERENCES.parent / "README.md").read_text(encoding="utf-8")
    quoted = re.search(r"\$ make reproduce.*?\n\.\.\.\n(.*?)```", readme, re.DOTALL)[1]
    assert set(quoted.splitlines()) <= set(shown.splitlines())


def test_the_page_needs_nothing_else_and_its_links_lead_somewhere(reproduced):
    _, page = reproduced
    assert "<script" not in page
    assert set(re.findall(r'(?:src|href)="(#|data:|.)', page)) == {"#", "data:"}
    places = re.findall(r' id="([^"]+)"', page)
    assert len(places) == len(set(places))
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(places)


def test_the_page_has_each_printout_whole(reproduced):
    _, page = reproduced
    for name, run in RUNS.items():
        marked = re.search(r"<pre.*?>\n(.*)</pre>", section(page, f"nonlin/{name}"), re.DOTALL)[1]
        plain = re.sub(r"<(small|span).*?</\1>|</?mark.*?>", "", marked)
        assert unescape(plain) == run()


def test_a_difference_is_marked_in_place_with_the_papers_value_and_its_cause(reproduced):
    _, page = reproduced
    table = section(page, "odrpack95/table-1").split("<pre")[1]
    assert re.search(r'<mark class="RECORDED"[^>]*>295<small>285</small></mark>', table)
    assert '<span class="why">The released version takes 70 iterations' in table
    assert table.count("<mark") == 32
    assert "The derivative step is 0.01" in section(page, "nonlin/bard_table")


def test_every_run_that_fits_has_a_plot(reproduced):
    _, page = reproduced
    keys = re.findall(r'<h3 id="([^"]+)"', page)
    bare = [key for key in keys if "<img" not in section(page, key)]
    assert bare == [f"odrpack95/case-{number}" for number in (16, 17, 19, 20, 21)]


def test_a_disagreement_shows_on_the_terminal_and_on_the_page(tmp_path, capsys):
    shutil.copytree(REFERENCES / "nonlin", tmp_path / "nonlin")
    path = tmp_path / "nonlin/bard_table.json"
    reference = json.loads(path.read_text(encoding="utf-8"))
    reference["figures"][2]["printed"] = "<b>813"
    path.write_text(json.dumps(reference))
    page = tmp_path / "page.html"
    options = ["--summary", "--references", str(tmp_path), "--page", str(page)]
    assert main(["nonlin/bard_table", *options]) == 1
    assert "813.87105!" in capsys.readouterr().out
    html = page.read_text(encoding="utf-8")
    assert re.search(r'<mark class="DISAGREES"[^>]*>813.87105<small>&lt;b&gt;813', html)
    assert AGREEMENT not in html


def test_one_run_is_shown_in_full_and_alone(capsys):
    assert main(["nonlin/segmented", "--figures"]) == 0
    shown = capsys.readouterr().out
    assert RUNS["segmented"]() in shown
    assert re.search(r"^generated y 10 +0.14637 +0.14637 +agrees$", shown, re.MULTILINE)
    assert "second start" not in shown


def test_a_mistyped_run_gets_a_suggestion(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["nonlin/bard-table"])
    assert "nonlin/bard_table" in capsys.readouterr().err


def test_a_run_that_never_left_its_start_is_not_near_the_minimum():
    """Stilson: "We cannot say that the Spiral algorithm led to convergence"."""
    assert RUNS["nitrobenzene1"]().split()[-3:] == ["YES", "YES", "NO"]


@pytest.mark.parametrize(
    ("port", "row"),
    [
        ("chloe_py", r"drag_left +Section VIII"),
        ("nonlin_py", r"bard_table +Eq. 3.2, Table 3.2"),
        ("odeparest_py", r"gear +Section 6.3"),
        ("odrpack95_py", r"table-1 +Table 1"),
    ],
)
def test_the_help_says_where_each_run_stands_in_the_paper(port, row, capsys):
    with pytest.raises(SystemExit, match="0"):
        import_module(f"{port}.__main__").main(["reproduce", "--help"])
    assert re.search(row, capsys.readouterr().out)
