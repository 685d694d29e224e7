"""Running a job as a user does. It needs a process of its own, which its STOP will end."""

import subprocess
import sys
from pathlib import Path
from textwrap import dedent

EXAMPLES = Path(__file__).parents[2] / "examples"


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
