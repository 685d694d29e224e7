"""The store of compiled code, tried on a tiny port of its own in fresh processes."""

import compileall
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import legacyfit

CALLEE = """
from legacyfit._runtime.jit import routine

@routine
def factor():
    return {}
"""
CALLER = """
from legacyfit._runtime.jit import kernel
from tiny_py.callee import factor

@kernel
def scale(value):
    return factor() * value
"""
PROGRAM = (
    "from tiny_py.caller import scale; print(scale(7), len(scale.dispatcher.stats.cache_hits))"
)


@pytest.fixture
def site(tmp_path):
    unwanted = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(legacyfit.__file__).parent, tmp_path / "legacyfit", ignore=unwanted)
    (tmp_path / "tiny_py").mkdir()
    (tmp_path / "tiny_py/callee.py").write_text(CALLEE.format(2))
    (tmp_path / "tiny_py/caller.py").write_text(CALLER)
    return tmp_path


def launch(site, before="", **streams):
    settings = {"LEGACYFIT_CACHE_DIR": str(site / "user"), "LEGACYFIT_MODE": "compiled"}
    environment = os.environ | settings
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-B", "-c", before + PROGRAM]
    return subprocess.Popen(command, cwd=site, env=environment, stdout=subprocess.PIPE, **streams)


def outcome(process):
    value, hits = process.communicate(timeout=300)[0].split()
    return int(value), "loaded" if int(hits) else "compiled"


def test_a_change_to_a_callee_in_another_file_is_noticed(site):
    assert outcome(launch(site)) == (14, "compiled")
    assert outcome(launch(site)) == (14, "loaded")
    (site / "tiny_py/callee.py").write_text(CALLEE.format(3))
    assert outcome(launch(site)) == (21, "compiled")
    assert len(list(site.rglob("*.nbc"))) == 1


@pytest.mark.parametrize("mode", ["compiled", "interpreted"])
def test_a_file_that_changes_after_its_import_spoils_nothing(site, mode):
    edit = (
        f"import os, pathlib, tiny_py.caller; os.environ['LEGACYFIT_MODE'] = '{mode}';"
        f"pathlib.Path('tiny_py/callee.py').write_text({CALLEE.format(3)!r});"
    )
    assert outcome(launch(site, edit))[0] == 14
    assert outcome(launch(site)) == (21, "compiled")


def test_an_installation_without_sources_is_compiled(site):
    compileall.compile_dir(site / "tiny_py", legacy=True, quiet=1)
    for path in (site / "tiny_py").glob("*.py"):
        path.unlink()
    assert outcome(launch(site, "import os; del os.environ['LEGACYFIT_MODE'];")) == (14, "compiled")


def test_a_damaged_entry_is_rebuilt(site):
    outcome(launch(site))
    (entry,) = site.rglob("*.nbc")
    damaged = bytearray(entry.read_bytes())
    damaged[len(damaged) // 2] ^= 0xFF
    entry.write_bytes(damaged)
    assert outcome(launch(site)) == (14, "compiled")
    assert outcome(launch(site)) == (14, "loaded")


def test_two_processes_may_fill_the_cache_at_once(site):
    both = [launch(site), launch(site)]
    assert [outcome(process)[0] for process in both] == [14, 14]
    assert outcome(launch(site)) == (14, "loaded")


def test_an_installation_that_cannot_be_written_caches_in_the_users_folder(site):
    (site / "tiny_py/__pycache__").write_text("")  # stops even root from making the folder
    outcome(launch(site))
    assert outcome(launch(site)) == (14, "loaded")


def test_another_build_of_python_has_its_own_entries(site):
    assert outcome(launch(site)) == (14, "compiled")
    other_build = "import numba, sys; sys.abiflags += 'x'; "
    assert outcome(launch(site, other_build)) == (14, "compiled")
    assert outcome(launch(site)) == (14, "loaded")


@pytest.mark.parametrize("setting", ["NUMBA_CPU_NAME='generic'", "NUMBA_BOUNDSCHECK='1'"])
def test_code_that_this_process_cannot_load_is_not_warm(site, setting):
    elsewhere = f"import os; os.environ.update({setting}); "
    warm = "import tiny_py.caller as c; assert c.scale.entries.are_warm() is {}; "
    outcome(launch(site, elsewhere))
    assert outcome(launch(site, elsewhere + warm.format(True))) == (14, "loaded")
    assert outcome(launch(site, warm.format(False))) == (14, "compiled")


def test_a_plain_import_of_a_callee_is_followed(site):
    caller = CALLER.replace("from tiny_py.callee import factor", "import tiny_py.callee as callee")
    (site / "tiny_py/caller.py").write_text(caller.replace("factor()", "callee.factor()"))
    assert outcome(launch(site)) == (14, "compiled")
    (site / "tiny_py/callee.py").write_text(CALLEE.format(3))
    assert outcome(launch(site)) == (21, "compiled")


def test_a_newer_numba_compiles_routines_in_its_own_way(site):
    newer = (
        "import numba, legacyfit._runtime.linking as linking;"
        "numba.version_info = numba.version_info._replace(short=(99, 0));"
        "del linking._LibraryForLinking;"
    )
    assert outcome(launch(site, newer)) == (14, "compiled")
    assert outcome(launch(site, newer)) == (14, "loaded")


def test_compiling_is_announced_in_one_line_on_a_terminal(site):
    screen, terminal = pytest.importorskip("pty").openpty()
    for _ in range(2):
        outcome(launch(site, stderr=terminal))
    os.write(terminal, b"end\n")
    shown = b""
    while b"end" not in shown:
        shown += os.read(screen, 1000)
    os.close(terminal)
    os.close(screen)
    notice, _end = shown.decode().splitlines()
    assert "compiling" in notice
