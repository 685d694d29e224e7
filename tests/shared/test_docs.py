"""The examples, links and API reference of the manual; docs/maintaining.md has the conventions."""

import contextlib
import inspect
import io
import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(
    r"^```(python|sh)\n(.*?)^```\n(?:\n?```text\n(.*?)^```$)?", re.MULTILINE | re.DOTALL
)


def text_of(page):
    return page.read_text(encoding="utf-8")


def run_python(code, namespace):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, namespace)
    return printed.getvalue()


def run_shell(code):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    # Windows would take the bash of its Linux subsystem before the one on the PATH.
    command = [shutil.which("bash"), "-e", "-o", "pipefail", "-c", code]
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, f"{code}\n{done.stderr}"
    return done.stdout


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(text_of(page))], ids=lambda page: page.name
)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, request):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for language, code, shown in EXAMPLE.findall(text_of(page)):
        if re.search(r" run .*\.f|gfortran", code):
            request.getfixturevalue("gfortran")
        printed = run_python(code, namespace) if language == "python" else run_shell(code)
        remaining = (line.strip() for line in printed.splitlines())
        for line in map(str.strip, shown.splitlines()):
            assert line in ("", "...") or line in remaining, f"{line!r} is not in:\n{printed}"


def prose_of(page):
    return re.sub(r"^```.*?^```$", "", text_of(page), flags=re.MULTILINE | re.DOTALL)


def links_of(page):
    """Yield the file and the anchor of each link or picture that is in the project."""
    for target in re.findall(r'(?:\]\(|<img src=")(?!http)([^)"]+)', prose_of(page)):
        file, _, anchor = target.partition("#")
        yield (page.parent / file).resolve() if file else page, anchor


def anchors_of(page):
    """Spell the headings as GitHub does."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = [
        f"{page.name}: {file.name}#{anchor}"
        for page in PAGES
        for file, anchor in links_of(page)
        if not file.exists() or (anchor and anchor not in anchors_of(file))
    ]
    assert broken == []


def test_the_readme_links_every_page():
    assert {page.resolve() for page in PAGES[1:]} <= {file for file, _ in links_of(PAGES[0])}


def arguments_of(function):
    parameters = inspect.signature(function).parameters.values()
    return [(p.name, p.kind, p.default) for p in parameters if p.name != "self"]


def rows_of(page, pattern):
    return re.findall(pattern, text_of(ROOT / "docs" / page), re.MULTILINE)


@pytest.mark.parametrize(
    "package", ["legacyfit", "chloe_py", "nonlin_py", "odeparest_py", "odrpack95_py"]
)
def test_the_index_leads_to_a_page_that_names_each_public_name(package):
    listed = set()
    for names, page in rows_of("api.md", rf"^\| `{package}` \|(.*)\|.*\(([\w.-]+)"):
        for name in re.findall(r"`(\w+)`", names):
            listed.add(name)
            is_named = name in text_of(ROOT / "docs" / page)
            assert is_named or name.endswith("Result"), f"{page} does not name {name}"
    assert listed == set(import_module(package).__all__) - {"scipy_odr"}


@pytest.mark.parametrize(
    ("package", "pages"),
    [
        ("nonlin_py", ["fit.md"]),
        ("odrpack95_py", ["fit.md"]),
        ("chloe_py", ["fit.md", "fit-ode.md"]),
        ("odeparest_py", ["fit.md", "fit-ode.md"]),
    ],
)
def test_each_argument_of_fit_is_described(package, pages):
    text = "".join(text_of(ROOT / "docs" / page) for page in pages)
    names = [name for name, _, _ in arguments_of(import_module(package).fit)]
    assert [name for name in names if not re.search(rf"`{name}[`=]", text)] == []


def test_the_page_on_results_has_every_attribute_and_signature():
    members = vars(import_module("legacyfit").FitResult).items()
    public = {name: member for name, member in members if not name.startswith("_")}
    methods = {name: arguments_of(one) for name, one in public.items() if inspect.isfunction(one)}
    signatures = rows_of("results.md", r"^\| `(\w+)\((.*?)\)` \|")
    assert {name: arguments_of(eval(f"lambda {text}: 0")) for name, text in signatures} == methods
    attributes = re.findall(r"`(\w+)`", "".join(rows_of("results.md", r"^\| (`.*?) \|")))
    assert set(attributes) == public.keys() - methods.keys()
