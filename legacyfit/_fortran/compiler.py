"""Running gfortran, which also compiles C and links. It works in a folder of our own."""

import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from legacyfit._errors import InputError
from legacyfit._fortran.lines import Line, Place

FLAGS = (
    "-O0",  # old code aliases arguments and runs past DIMENSION A(1), which an optimiser punishes
    "-ffp-contract=off",  # a fused multiply-add changes the iterates
    "-ffpe-summary=none",  # STOP would report the floating-point flags that Python raised
    "-std=legacy",
    "-ffixed-line-length-none",
    "-ffree-line-length-none",
    "-fmax-errors=1",
    "-fno-diagnostics-show-caret",
    "-fPIC",
    "-g",
    "-w",
)
C_PLUS_PLUS_FLAGS = ("-ffp-contract=off", "-fPIC", "-g", "-w", "-fpermissive")
C_FLAGS = (*C_PLUS_PLUS_FLAGS, "-fcommon", "-std=gnu17")  # C23 refuses old declarations
# macOS's linker does both by default: refuse undefined names, and bind the job's names to its own.
LINK_FLAGS = ("-shared", *(() if sys.platform == "darwin" else ("-Wl,--no-undefined,-Bsymbolic",)))

_ERROR = re.compile(r"^(.+?):(\d+):(?:\d+:)? (?:fatal )?error: (?!\(1\)$)(.*)", re.I | re.M)
_MARKER = re.compile(r'# (\d+) "(.*)"')


class Refusal(Exception):
    """gfortran failed; the argument is all that it said."""


def find_compiler() -> str:
    """Return gfortran's path, or say how to get it."""
    chosen = os.environ.get("LEGACYFIT_FC")
    path = shutil.which(chosen or "gfortran")
    if path is None and chosen:
        raise InputError(f"LEGACYFIT_FC names the compiler {chosen}, which is not on the PATH")
    if path is None:
        raise InputError(
            "running Fortran needs gfortran, which is not on the PATH; install it with "
            "'apt install gfortran', 'dnf install gcc-gfortran', 'brew install gcc' or "
            "'conda install -c conda-forge gfortran'"
        )
    return os.path.abspath(path)


def identity() -> tuple[object, ...]:
    """Return what tells this compiler's work from another's."""
    path = os.path.realpath(find_compiler())
    return path, os.stat(path).st_mtime_ns, platform.machine(), FLAGS, C_FLAGS, LINK_FLAGS


def run_compiler(words: Sequence[str], folder: Path | None = None, text: str = "") -> str:
    """Return gfortran's output. `text` is its input; it must not eat the job's."""
    done = subprocess.run(
        [find_compiler(), *words],
        cwd=folder,
        input=text,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        env={**os.environ, "LC_ALL": "C"},
        check=False,
    )
    if done.returncode != 0:
        raise Refusal(done.stderr.strip() or f"gfortran ended with status {done.returncode}")
    return done.stdout


def flags() -> tuple[str, ...]:
    """Return FLAGS, with what only some versions of gfortran know."""
    # An internal procedure that is passed as an argument otherwise needs an executable stack,
    # which glibc refuses to a loaded library from version 2.41 on.
    heap = "-ftrampoline-impl=heap"
    try:
        run_compiler([heap, "-fsyntax-only", "-x", "f95", "-ffree-form", "-"], text="end\n")
    except Refusal:
        return FLAGS
    return (*FLAGS, heap)


def compile_error(refusal: Refusal, name: str) -> InputError:
    """Return the first error in the file `name` as one line."""
    error = _ERROR.search(str(refusal))
    if error is None:
        lines = str(refusal).splitlines()
        cause = next((line for line in lines if "error" in line.lower()), lines[0])
        return InputError(f"{name}: {re.sub(r'^f951: (Fatal )?Error: ', '', cause)}")
    cause = re.sub(r" at \([12]\)", "", error[3])
    return InputError(f"{Place(error[1], int(error[2]))}: {cause}")


def preprocess(lines: list[Line]) -> list[Line]:
    """Carry out the C preprocessor's directives."""
    marked = [lines[0].place.marker(), lines[0].text]
    for (before, _), (place, text) in pairwise(lines):
        marked += [text] if place == (before.file, before.line + 1) else [place.marker(), text]
    try:
        output = run_compiler(["-E", "-x", "f77-cpp-input", "-"], text="\n".join(marked) + "\n")
    except Refusal as refusal:
        raise compile_error(refusal, lines[0].place.file) from None
    result = []
    place = lines[0].place
    for text in output.split("\n"):
        if marker := _MARKER.match(text):
            place = Place(re.sub(r"\\(.)", r"\1", marker[2]), int(marker[1]))
        else:
            result.append(Line(place, text))
            place = Place(place.file, place.line + 1)
    return result
