"""What a Fortran job keeps, how it is built, and how its faults are told."""

import os
import shutil
import signal
import subprocess

import pytest

from chloe_py.__main__ import main as chloe
from tests.shared.jobs import command, punch, run

HELLO = "WRITE(6,'(A)')'HELLO'\nEND"

pytestmark = pytest.mark.usefixtures("gfortran")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LEGACYFIT_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache" / "fortran"


def test_a_job_keeps_its_input_its_files_its_units_and_its_stop(tmp_path):
    text = """
        READ(5,*)N
        OPEN(9,FILE='OUT')
        WRITE(9,'(I3)')2*N
        WRITE(7,'(I3)')3*N
        PRINT '(I3)',N
        STOP 7
        END
    """
    (tmp_path / "in").write_bytes("21\r\n".encode("utf-8-sig"))
    with (tmp_path / "in").open() as stdin:
        done = run("chloe", punch(tmp_path / "job.f", text), stdin=stdin)
    assert (done.returncode, done.stdout, done.stderr) == (7, " 21\n", "STOP 7\n")
    assert [(tmp_path / name).read_text() for name in ("OUT", "fort.7")] == [" 42\n", " 63\n"]


def test_files_may_come_in_any_order_and_under_any_name(tmp_path):
    main = punch(tmp_path / "@a b; $(touch x) 'é\\\".f90", "use words\nprint '(a)', word\nend")
    module = "module words\ncharacter(2) :: word = 'OK'\nend module"
    done = run("chloe", main.name, f"./{punch(tmp_path / '-o m.f90', module).name}")
    assert (done.returncode, done.stdout) == (0, "OK\n")
    assert len(list(tmp_path.iterdir())) == 2


def test_what_follows_two_dashes_is_the_jobs_own(tmp_path):
    text = "character(9) :: w\ndo k = 1, iargc()\ncall getarg(k, w)\nprint '(a)', w\nend do\nend"
    punch(tmp_path / "-job.f90", text)
    words = ["10", "--help", "--", "-I", "a b"]
    assert run("chloe", "./-job.f90", "--", *words).stdout.split("\n")[:-1] == [
        f"{w:9}" for w in words
    ]
    done = run("chloe", "--", "-job.f90")
    assert (done.returncode, done.stdout) == (0, "")


def test_includes_and_compiled_modules_are_found_in_the_folders_named(tmp_path):
    (tmp_path / "far").mkdir()
    punch(tmp_path / "far" / "sizes.h", "integer, parameter :: two = 2")
    job = punch(tmp_path / "job.f90", "use sizes\ninclude 'sizes.h'\nprint *, two*n\nend")
    for n in (3, 4):
        punch(tmp_path / "far" / "m.f90", f"module sizes\ninteger, parameter :: n = {n}\nend")
        subprocess.run(["gfortran", "-c", "m.f90"], cwd="far", check=True)
        assert run("odrpack95", job, "-I", "far").stdout.split() == [f"{2 * n}"]


def test_files_may_need_each_others_modules_but_modules_may_not(tmp_path, capsys):
    punch(tmp_path / "a.f90", "module a\ninteger :: k = 5\nend\nuse b\nprint *, k\nend")
    punch(tmp_path / "b.f90", "module b\nuse a\nend")
    assert run("chloe", "a.f90", "b.f90").stdout.split() == ["5"]
    punch(tmp_path / "a.f90", "module a\nuse b\nend\nend")
    assert chloe(["run", "a.f90", "b.f90"]) == 2
    assert "each needs a module of the other" in capsys.readouterr().err


def test_a_run_time_error_names_the_jobs_line(tmp_path):
    done = run("chloe", punch(tmp_path / "job.f", "PRINT *,1\nREAD(5,*)N\nEND").name)
    assert (done.returncode, done.stdout.split()) == (2, ["1"])
    assert "At line 2 of file job.f" in done.stderr
    assert "Backtrace" not in done.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X=1\nY=(X+\n& 2))\nEND", "job.f, line 2: "),
        ("X=1 $ Y=2\nGOTO 5 $ END", "job.f, line 2: Label 5 referenced is never defined"),
        ("USE ABSENT\nEND", "job.f, line 1: Cannot open module file 'absent.mod'"),
        ("X=1\nCALL ABSENT(X)\nEND", "job.f, line 2: ABSENT is not defined"),
        ("X=1\nINCLUDE 'absent.h'\nEND", "job.f, line 2: Can"),
        ("X=1", "job.f: Unexpected end of file"),
        ("SUBROUTINE S\nEND", "job.f: there is no main program"),
        ("CALL MATINV(A,2)\nEND", "job.f, line 1: MATINV takes 6 arguments, not 2"),
        ("CALL MERSON(G,1,X,Z,Y,F,H,S,E)\nEND", "line 1: G must be named in an EXTERNAL statement"),
    ],
)
def test_a_job_that_cannot_be_built_is_told_in_one_line(text, message, tmp_path, capsys):
    assert chloe(["run", punch(tmp_path / "job.f", text).name]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_routine_that_stands_twice_is_told_with_both_places(tmp_path, capsys):
    punch(tmp_path / "a.f", "CALL S\nEND\nSUBROUTINE S\nEND")
    punch(tmp_path / "b.f", "SUBROUTINE S\nEND")
    assert chloe(["run", "a.f", "b.f"]) == 2
    assert "b.f, line 1: S is already defined in a.f, line 3" in capsys.readouterr().err


def test_without_gfortran_the_message_says_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert chloe(["run", punch(tmp_path / "job.f", HELLO).name]) == 2
    assert "apt install gfortran" in capsys.readouterr().err


def test_a_build_is_cached_by_content_and_rebuilt_if_damaged(tmp_path, cache, monkeypatch):
    spy, log = tmp_path / "gfortran", tmp_path / "log"
    spy.write_text(f'#!/bin/sh\necho >> "{log}"\nexec "{shutil.which("gfortran")}" "$@"\n')
    spy.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def outcome(text):
        log.unlink(missing_ok=True)
        return run("chloe", punch(tmp_path / "job.f", text)).stdout, log.exists()

    assert outcome(HELLO) == ("HELLO\n", True)
    assert outcome(HELLO) == ("HELLO\n", False)
    (library,) = cache.iterdir()
    library.write_bytes(library.read_bytes()[:5000])
    assert outcome(HELLO) == ("HELLO\n", True)
    assert outcome(HELLO.replace("HELLO", "AGAIN")) == ("AGAIN\n", True)


def test_two_processes_may_fill_an_empty_cache_at_once(tmp_path, cache):
    words = command("chloe", punch(tmp_path / "job.f", HELLO))
    processes = [subprocess.Popen(words, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    assert [process.communicate()[0] for process in processes] == ["HELLO\n"] * 2


def test_ctrl_c_ends_a_job_that_never_would(tmp_path):
    job = punch(tmp_path / "job.f", "PRINT *,'READY'\nFLUSH(6)\n1 GOTO 1\nEND")
    with subprocess.Popen(
        command("chloe", job),
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert b"READY" in process.stdout.readline()
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == -signal.SIGINT
        finally:
            process.kill()
