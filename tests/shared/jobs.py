"""Running a job as a user does. It needs a process of its own, which its STOP will end."""

import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import numpy as np

EXAMPLES = Path(__file__).parents[2] / "examples"

# A straight line through four points, in whichever precision R8 is.
LINE_FIT = """\
subroutine linfit(b)
  use odrpack95
  external line
  real(r8) :: b(2), x(4, 1), y(4, 1)
  x(:, 1) = [1, 2, 3, 4]
  y(:, 1) = [2.9_r8, 5.1_r8, 7.0_r8, 9.1_r8]
  call odr(line, 4, 1, 2, 1, b, y, x, iprint=0)
end
"""
LINE = """\
subroutine line(n, m, np, nq, ldn, ldm, ldnp, b, x, ifixb, ifixx, ldifx, ideval, f, fb, fd, istop)
  use real_precision
  real(r8) :: b(2), x(n), f(n), fb(*), fd(*)
  f = b(1) + b(2)*x
end
"""


def line_through(x=(1, 2, 3, 4), y=(2.9, 5.1, 7.0, 9.1)):
    """The intercept and slope of the orthogonal fit: the points' principal axis."""
    along_x, along_y = np.linalg.eigh(np.cov(x, y))[1][:, 1]
    return [np.mean(y) - along_y / along_x * np.mean(x), along_y / along_x]


def command(program, *words):
    return [sys.executable, "-m", f"{program}_py", "run", *map(str, words)]


def run(program, *words, cwd=None, **options):
    if "stdin" not in options:
        options.setdefault("input", "")
    return subprocess.run(
        command(program, *words), cwd=cwd, capture_output=True, text=True, timeout=300, **options
    )


def cards(text):
    """Punch statements from column 7 on; a label goes before that, and & into column 6."""
    lines = []
    for line in dedent(text).strip().split("\n"):
        first, _, rest = line.partition(" ")
        if first == "&":
            lines.append(f"     &{rest}")
        else:
            lines.append(f"{first:>5} {rest}" if first.isdigit() else f"      {line}")
    return "\n".join(lines) + "\n"


def punch(path, text):
    path.write_text(cards(text) if path.suffix == ".f" else dedent(text).lstrip())
    return path


def numbers(text):
    return [float(word) for word in text.split()]
