"""The library that ``flags`` names, in the user's own programs and builds."""

import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from odrpack95_py.__main__ import main as odrpack95
from tests.shared.jobs import EXAMPLES, LINE, LINE_FIT, line_through, numbers, punch, run

pytestmark = [
    pytest.mark.usefixtures("gfortran"),
    pytest.mark.skipif(sys.platform != "linux", reason="the library is for Linux"),
]

C_MAIN = """
    #include <stdio.h>
    #ifdef __cplusplus
    extern "C"
    #endif
    void linfit_(double *b);
    int main(void) {
        double b[] = {1, 1};
        linfit_(b);
        printf("%.7f %.7f\\n", b[0], b[1]);
        return 0;
    }
"""
FITTED = pytest.approx(line_through(), abs=1e-5)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("libraries")


@pytest.fixture
def sh(tmp_path, folder):
    """Run a line in a folder that has LINFIT, and a main program in C that calls it."""
    punch(tmp_path / "linfit.f90", LINE_FIT + LINE)
    punch(tmp_path / "main.c", C_MAIN)
    commands = tmp_path / "bin"
    commands.mkdir()
    for name in ("odrpack95", "chloe"):
        script = f'#!/bin/sh\nexec "{sys.executable}" -m {name}_py "$@" --folder "{folder}"\n'
        punch(commands / name, script).chmod(0o755)
    root = Path(__file__).parents[2]
    usual = {"PATH": f"{commands}:{os.environ['PATH']}", "PYTHONPATH": str(root)}

    def run_line(line, status=0):
        done = subprocess.run(
            line, shell=True, cwd=tmp_path, env=os.environ | usual, capture_output=True, text=True,
            timeout=300,
        )  # fmt: skip
        assert done.returncode == status, done.stderr
        return done

    return run_line


def needs(*programs):
    for program in programs:
        if shutil.which(program) is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")


def test_the_program_finds_its_python_from_anywhere(sh):
    sh("gcc -c main.c && gfortran main.o linfit.f90 $(odrpack95 flags) -o job")
    sh("mkdir -p far/numpy && echo 'raise SystemExit' > far/numpy/__init__.py")
    wrong = "PATH=/nowhere PYTHONHOME=/nowhere PYTHONPATH=. VIRTUAL_ENV=/nowhere LC_ALL=C"
    done = sh(f"cd far && env {wrong} ../job")
    assert (numbers(done.stdout), done.stderr) == (FITTED, "")


@pytest.mark.parametrize("linker", ["gcc", "g++"])
def test_make_may_link_by_c_with_the_flags_before_the_objects(linker, sh, tmp_path):
    needs("make", linker)
    rules = [
        "FLAGS := $(shell odrpack95 flags)",
        f"job: main.o linfit.o\n\t{linker} -Wl,--as-needed $(FLAGS) $^ -o $@",
        f"main.o: main.c\n\t{linker} $(FLAGS) -c $<",
        "linfit.o: linfit.f90\n\tgfortran $(FLAGS) -c $<\n",
    ]
    (tmp_path / "Makefile").write_text("\n".join(rules))
    assert sh("MAKEFLAGS= make -s").stderr == ""
    assert numbers(sh("./job").stdout) == FITTED


def test_the_manuals_cmake_project_builds(sh, tmp_path):
    needs("cmake", "make")
    manual = (EXAMPLES.parent / "docs" / "old-jobs.md").read_text(encoding="utf-8")
    (tmp_path / "CMakeLists.txt").write_text(manual.partition("```cmake\n")[2].partition("```")[0])
    sh("mv linfit.f90 fit.f90 && FC=gfortran CC=gcc cmake -B build && cmake --build build")
    assert numbers(sh("build/job").stdout) == FITTED


def test_the_programs_signals_locale_arithmetic_and_status_are_left_alone(sh, tmp_path):
    main = """
        #define _GNU_SOURCE
        #include <fenv.h>
        #include <locale.h>
        #include <signal.h>
        #include <stdio.h>
        #include <stdlib.h>
        #include <string.h>
        void linfit_(double *b);
        static void goodbye(void) { puts("goodbye"); }
        int main(void) {
            double b[] = {1, 1};
            struct sigaction before[32], after;
            for (int k = 1; k < 32; k++) sigaction(k, NULL, &before[k]);
            atexit(goodbye);
            feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
            fesetround(FE_UPWARD);
            linfit_(b);
            for (int k = 1; k < 32; k++)
                if (!sigaction(k, NULL, &after) && after.sa_handler != before[k].sa_handler)
                    printf("signal %d\\n", k);
            if (strcmp(setlocale(LC_CTYPE, NULL), "C")) puts("locale");
            if (fegetround() != FE_UPWARD) puts("rounding");
            if (fegetexcept() != (FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW)) puts("traps");
            if (fetestexcept(FE_ALL_EXCEPT & ~FE_INEXACT)) puts("flags");
            printf("%.7f %.7f ", b[0], b[1]);
            return 9;
        }
    """
    punch(tmp_path / "main.c", main)
    done = sh("gfortran main.c linfit.f90 $(odrpack95 flags) && LC_ALL=C.UTF-8 ./a.out", status=9)
    *fitted, last = done.stdout.split()
    assert (numbers(" ".join(fitted)), last) == (FITTED, "goodbye")


def test_the_jobs_traps_hold_inside_its_model(sh, tmp_path):
    model = LINE.replace("f = b(1)", "f = 1/(b(1) - 1) + b(1)")
    punch(tmp_path / "job.f90", f"{LINE_FIT}{model}real(8) :: b(2) = 1\ncall linfit(b)\nend\n")
    sh("gfortran -ffpe-trap=zero job.f90 $(odrpack95 flags)")
    assert "SIGFPE" in sh("exec ./a.out", status=-signal.SIGFPE).stderr


def test_threads_may_fit_at_once_from_the_first_call_on(sh, tmp_path):
    main = """
        real(8) :: b(2, 12) = 1
        !$omp parallel do num_threads(4)
        do k = 1, 12
          call linfit(b(:, k))
        end do
        print *, b
        end
    """
    punch(tmp_path / "main.f90", main)
    done = sh("gfortran -fopenmp main.f90 linfit.f90 $(odrpack95 flags) && ./a.out")
    assert list(np.reshape(numbers(done.stdout), (12, 2))) == [FITTED] * 12


def test_a_python_program_keeps_its_interpreter_and_gets_ctrl_c_after_the_call(sh, tmp_path):
    script = """
        import ctypes
        library, b = ctypes.CDLL("./fit.so"), (ctypes.c_double * 2)(1, 1)
        try:
            library.linfit_(b)
            library.linfit_(None)
        except KeyboardInterrupt:
            print(*b, len([name for name in dir() if name[0] != "_"]))
    """
    punch(tmp_path / "host.py", script)
    punch(
        tmp_path / "linfit.f90", LINE_FIT + LINE.replace("  f =", "  call kill(getpid(), 2)\n  f =")
    )
    sh("gfortran -shared -fPIC linfit.f90 $(odrpack95 flags) -o fit.so")
    done = sh(f'"{sys.executable}" host.py')
    assert numbers(done.stdout) == pytest.approx([*line_through(), 3], abs=1e-5)


def test_a_caller_that_holds_the_gil_may_have_a_python_model_that_raises(sh, tmp_path):
    """As f2py's wrappers do, this one calls Python directly, and leaves by longjmp on an error."""
    wrapper = """
        #include <setjmp.h>
        #include <stddef.h>
        void *PyObject_CallNoArgs(void *);
        void linfit_(double *b);
        static void *function;
        static jmp_buf failure;
        void ask_(void) { if (!PyObject_CallNoArgs(function)) longjmp(failure, 1); }
        void fit(void *given, double *b) {
            function = given;
            if (!setjmp(failure)) linfit_(b);
        }
    """
    script = """
        import ctypes
        library, calls = ctypes.PyDLL("./fit.so"), []
        for function in (lambda: calls.append(1), lambda: 1 / 0, lambda: calls.append(1)):
            b = (ctypes.c_double * 2)(1, 1)
            try:
                library.fit(ctypes.py_object(function), b)
                print(*b)
            except ZeroDivisionError:
                print(min(len(calls), 9))
    """
    punch(tmp_path / "wrapper.c", wrapper)
    punch(tmp_path / "host.py", script)
    punch(tmp_path / "linfit.f90", LINE_FIT + LINE.replace("  f =", "  call ask\n  f ="))
    sh("gfortran -shared -fPIC wrapper.c linfit.f90 $(odrpack95 flags) -o fit.so")
    lines = sh(f'"{sys.executable}" host.py').stdout.splitlines()
    assert list(map(numbers, lines)) == [FITTED, [9], FITTED]


def test_a_child_that_is_forked_beside_a_fit_can_fit(sh, tmp_path):
    """The first fork comes while the other thread is starting Python."""
    main = """
        #include <pthread.h>
        #include <stdio.h>
        #include <sys/wait.h>
        #include <unistd.h>
        void linfit_(double *b);
        static void *go_on(void *unused) { for (;;) linfit_((double[]){1, 1}); }
        int main(void) {
            double b[] = {1, 1};
            pthread_t thread;
            pthread_create(&thread, NULL, go_on, NULL);
            for (int k = 0; k < 5; k++) {
                usleep(20000);
                if (fork() == 0) {
                    alarm(100);
                    linfit_(b);
                    dprintf(1, "%.7f %.7f\\n", b[0], b[1]);
                    _exit(0);
                }
                wait(NULL);
            }
            _exit(0);
        }
    """
    punch(tmp_path / "main.c", main)
    sh("gfortran main.c linfit.f90 $(odrpack95 flags) -pthread")
    lines = sh("LEGACYFIT_MODE=interpreted ./a.out").stdout.splitlines()
    assert list(map(numbers, lines)) == [FITTED] * 5


OLD_FIT = """
    external line
    double precision :: b(2) = 1, x(4) = [1, 2, 3, 4], work(200)
    dimension iwork(30)
    call dodr(line, 4, 1, 2, 1, b, x, 4, x, 4, -1d0, 1, 1, -1d0, 1, 1, 0, 0, 0, 0, work, 200, &
              iwork, 30, info)
    end
"""


def test_integers_of_8_bytes_are_refused(sh, tmp_path):
    punch(tmp_path / "job.f90", OLD_FIT + LINE)
    done = sh("gfortran -fdefault-integer-8 job.f90 $(odrpack95 flags) && ./a.out", status=2)
    assert "an INTEGER must have 4 bytes" in done.stderr


@pytest.mark.parametrize("integer", ["c_int32", "c_int64"])
def test_a_host_that_loads_the_library_has_odrpack_2_and_short_integers(integer, sh, tmp_path):
    script = f"""
        import ctypes as c, sys
        library = c.CDLL(sys.argv[1][2:] + "/libodrpack95.so")
        whole = lambda *values: [c.byref(c.{integer}(value)) for value in values]
        reals = lambda *values: (c.c_double * len(values))(*values)
        @c.CFUNCTYPE(None, *[c.POINTER(c.c_double)] * 16, c.POINTER(c.{integer}))
        def line(*a):
            a[16][0] = 0
            for i in range(4):
                a[13][i] = a[7][0] + a[7][1] * a[8][i]
        places = [c.c_int() for _ in range(22)]
        library.diwinf_(*whole(1, 2, 1), *map(c.byref, places))
        beta, default = reals(1, 1), [reals(-1), *whole(1, 1)]
        library.dodr_(line, *whole(4, 1, 2, 1), beta, reals(2.9, 5.1, 7.0, 9.1), *whole(4),
                      reals(1, 2, 3, 4), *whole(4), *default, *default, *whole(0, 0, 0, 0),
                      reals(*[0] * 300), *whole(300), (c.c_int * 40)(), *whole(40, 0))
        print(*beta, places[-1].value)
    """
    punch(tmp_path / "host.py", script)
    line = f'"{sys.executable}" host.py $(odrpack95 flags --fflags)'
    if integer == "c_int64":
        assert "an INTEGER must have 4 bytes" in sh(line, status=2).stderr
    else:
        assert numbers(sh(line).stdout) == pytest.approx([*line_through(), 25], abs=1e-5)


def test_chloe_prints_what_run_prints_also_beside_odrpack(sh, tmp_path):
    text = """
        DIMENSION Y(1),F(1)
        EXTERNAL DECAY
        Y(1)=1
        X=0
        H=.1
        CALL MERSON(DECAY,1,X,2.,Y,F,H,1E-6,1E-10)
        PRINT *,Y,SIGN1(-3),SIGN1(2.5),SIGN1(-X*0)
        END
        SUBROUTINE DECAY(N,X,V,D)
        DIMENSION V(N),D(N)
        D(1)=-V(1)
        END
    """
    job = punch(tmp_path / "job.f", text)
    printed = sh("gfortran job.f $(chloe flags) $(odrpack95 flags) && ./a.out").stdout
    assert printed == run("chloe", job).stdout
    assert numbers(printed) == pytest.approx([np.exp(-2), -1, 1, 0], abs=1e-7)
    job.write_text(job.read_text().replace("DECAY,1,", "DECAY,[1,1],"))
    done = sh("gfortran -std=legacy job.f $(chloe flags --libs) && ./a.out", status=2)
    assert "compile the job with 'chloe flags'" in done.stderr


@pytest.mark.parametrize(
    ("solver", "places", "least"),
    [("use odrpack95\ncall odr(line, 0, 1, 2, 1, b, x, x, iprint=0)", 23, 27),
     ("if (k(1) < 0) call dodr(line)", 22, 25)],
)  # fmt: skip
def test_a_helper_has_the_arguments_of_the_version_that_is_called(
    solver, places, least, sh, tmp_path
):
    """LIWORK is 20 + NP + NQ (NP + M) in ODRPACK 2.01, and NP more in ODRPACK95."""
    uses, _, call = solver.rpartition("\n")
    listed = ", &\n".join(f"k({i + 1})" for i in range(places))
    body = f"real(8) :: b(2), x(4, 1)\ninteger :: k(30) = 0\ncall diwinf(1, 2, 1, {listed})"
    program = f"{uses}\nexternal line\n{body}\nprint *, k({places})\n{{}}\nend\n{LINE}"
    punch(tmp_path / "job.f90", program.format(call))
    assert numbers(sh("gfortran job.f90 $(odrpack95 flags) && ./a.out").stdout) == [least]
    punch(tmp_path / "job.f90", program.format(""))
    done = sh("gfortran job.f90 $(odrpack95 flags) && ./a.out", status=2)
    assert "DIWINF has other arguments in each version" in done.stderr


def test_a_job_in_single_precision_is_right_or_refused(sh, tmp_path):
    kind = "module real_precision\ninteger, parameter :: r8 = kind(1.0)\nend module\n"
    main = """
        use real_precision
        real(r8) :: b(4) = 1, ddot
        call linfit(b)
        print *, b, ddot(2, b, 1, [1.0_r8, 0.0_r8], 1)
        end
    """
    punch(tmp_path / "main.f90", main)
    first, second = line_through()
    for order, fault in (
        ("use real_precision\n  use odrpack95", "the library's DDOT is in double"),
        ("use odrpack95\n  use real_precision", "FCN fills F in single precision"),
    ):
        fit = LINE_FIT.replace("use odrpack95", order)
        punch(tmp_path / "fit.f90", kind + fit + LINE)
        build = "rm -f *.mod; gfortran fit.f90 main.f90 $(odrpack95 flags {}) && ./a.out"
        assert "makes R8 single" in sh(build.format(""), status=2).stderr
        assert "makes R8 single" in sh("mkdir -p bin; cp a.out bin; bin/a.out", status=2).stderr
        assert "makes R8 single" in sh("strip a.out && ./a.out", status=2).stderr
        assert fault in sh("rm real_precision.mod && ./a.out", status=2).stderr
        fitted = numbers(sh(build.format("--single")).stdout)
        assert fitted == pytest.approx([first, second, 1, 1, first], abs=5e-3)


def test_an_object_that_was_compiled_with_the_originals_module_links(sh, tmp_path):
    """The module here is never linked, and has the original's arguments in their places."""
    absent = ", ".join(f"a{k}" for k in range(11))
    more = ", ".join(f"b{k}" for k in range(11))
    module = f"""
        module odrpack95
        use real_precision
        contains
        subroutine odr(fcn, n, m, np, nq, beta, y, x, {absent}, iprint, &
                       {more})
          external fcn
          real(r8) :: beta(:), y(:, :), x(:, :)
          optional :: {absent}, {more}
        end subroutine
        end module
    """
    punch(tmp_path / "original.f90", module)
    punch(
        tmp_path / "linfit.f90",
        LINE_FIT.replace("y, x, ip", "y(4:1:-1, :), x(4:1:-1, :), ip") + LINE,
    )
    sh("gfortran -c original.f90 linfit.f90 $(odrpack95 flags)")
    assert numbers(sh("gcc main.c linfit.o $(odrpack95 flags) && ./a.out").stdout) == FITTED


@pytest.mark.parametrize("kind", ["1.0", "1d0"])
def test_run_with_a_library_follows_the_jobs_own_precision(kind, tmp_path):
    module = f"module real_precision\ninteger, parameter :: r8 = kind({kind})\nend module\n"
    main = (
        "use odrpack95; real(r8) :: b(2) = 1, dasum; call linfit(b); print *, dasum(2, b, 1); end"
    )
    done = run("odrpack95", punch(tmp_path / "job.f90", module + LINE_FIT + LINE + main), "-lm")
    assert numbers(done.stdout) == pytest.approx([sum(line_through())], abs=0.01)


def test_a_damaged_or_outdated_library_is_renewed_in_place(sh, folder):
    flags = sh("odrpack95 flags --fflags").stdout
    library = Path(flags.split()[0].removeprefix("-I"), "libodrpack95.so")
    sh("gfortran main.c linfit.f90 $(odrpack95 flags)")
    library.write_bytes(re.sub(rb"(False, \W+)\w", rb"\1x", library.read_bytes()))
    assert "run 'odrpack95 flags' once to renew it" in sh("./a.out", status=2).stderr
    assert numbers(sh("odrpack95 flags > /dev/null && ./a.out").stdout) == FITTED


def test_without_a_shared_python_the_message_says_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    monkeypatch.setitem(sysconfig.get_config_vars(), "LIBDIR", str(tmp_path))
    assert odrpack95(["flags", "--folder", str(tmp_path)]) == 2
    assert "apt install libpython3." in capsys.readouterr().err


def test_a_folder_that_a_shell_would_split_is_refused(tmp_path, capsys):
    assert odrpack95(["flags", "--folder", str(tmp_path / "a b")]) == 2
    assert "no blanks" in capsys.readouterr().err


def test_run_takes_c_objects_and_libraries_and_passes_on_its_arguments(sh, tmp_path):
    main = """
        #include <stdio.h>
        #include "status.h"
        void linfit_(double *b);
        int main(int count, char **words) {
            double b[] = {1, 1};
            linfit_(b);
            printf("%.7f %.7f\\n", b[0], b[1]);
            while (*++words) note(*words);
            return STATUS;
        }
    """
    punch(tmp_path / "main.c", main)
    punch(tmp_path / "note.c", "#include <stdio.h>\nvoid note(char *s) { fputs(s, stderr); }\n")
    sh("mkdir lib inc && echo '#define STATUS 6' > inc/status.h && gcc -c note.c")
    sh("gfortran -c linfit.f90 $(odrpack95 flags) && ar r lib/libfit.a linfit.o")
    for words in ("-Iinc -lfit main.c -L lib note.o", "linfit.f90 note.c main.c -I inc -lm"):
        done = run("odrpack95", *words.split(), "--", "-l", "--", "a b", cwd=tmp_path)
        assert (done.returncode, numbers(done.stdout), done.stderr) == (6, FITTED, "-l--a b")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("main.c", "main.c: LINFIT is not defined"),
        ("linfit.f90 -lm", "linfit.f90: there is no main program"),
        ("main.c linfit.f90 -labsent", "cannot find -labsent"),
        ("main.c absent.o", "absent.o: No such file"),
        ("bad.c", "bad.c, line 2: "),
    ],
)
def test_run_tells_a_fault_in_c_or_in_linking_in_one_line(words, message, sh, tmp_path):
    punch(tmp_path / "bad.c", "int main() {\n  return nothing;\n}\n")
    done = run("odrpack95", *words.split(), cwd=tmp_path)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert message in done.stderr


def test_where_there_is_no_library_a_job_in_c_is_loaded():
    script = f"""if True:
        from legacyfit._fortran import run
        from odrpack95_py.__main__ import main
        run.HAS_LIBRARY, run.built = False, None
        main(["run", {str(EXAMPLES.parent / "tests/odrpack95/reports/caller.c")!r}, "-lm"])
    """
    assert numbers(subprocess.check_output([sys.executable, "-c", script], text=True)) == FITTED
