"""Run every published run, judge its figures, and end with one line that says whether all agree."""

import argparse
import sys
from pathlib import Path

from legacyfit._checks import suggestion
from legacyfit._files import write_whole
from legacyfit._runtime.modes import COMPILED, INTERPRETED, using_mode
from tests.harness import terminal
from tests.harness.papers import REFERENCES, choices, read_papers


def parse(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tests.harness", description=__doc__)
    parser.add_argument("run", nargs="?", default="", help="such as nonlin, or odeparest/gear")
    parser.add_argument("--summary", action="store_true", help="show each run's main results")
    parser.add_argument("--figures", action="store_true", help="show printouts and every figure")
    parser.add_argument("--page", type=Path, help="write it all, with plots, to this HTML file")
    parser.add_argument("--output", type=Path, help="write the text to this file")
    parser.add_argument("--references", type=Path, default=REFERENCES)
    parser.add_argument("--mode", choices=[COMPILED, INTERPRETED], default=COMPILED)
    options = parser.parse_args(argv)
    known = choices(options.references)
    if options.run and options.run not in known:
        hint = suggestion(options.run, known) or "; `make reproduce` names them"
        parser.exit(2, f"there is no run {options.run!r}{hint}\n")
    return options


def main(argv: list[str] | None = None) -> int:
    options = parse(argv)
    lines = []
    with using_mode(options.mode):
        papers = list(read_papers(options.references, options.run))
        if options.page:
            from tests.harness.page import render  # which needs Matplotlib and Jinja

            write_whole(options.page, render(papers).encode())
    if options.summary:
        lines += terminal.summary(papers)
    if options.figures:
        lines += terminal.in_full(papers)
    lines += terminal.totals(papers)
    if options.page:
        lines.append(
            f"{options.page} has every printout and plot. "
            "One run in full: make reproduce RUN=nonlin/bard_table"
        )
    verdict = terminal.verdict(papers)
    text = "\n".join([*lines, *terminal.failures(papers), verdict])
    if options.output:
        write_whole(options.output, f"{text}\n".encode())
        print(verdict)
    else:
        print(text)
    return 0 if verdict == terminal.AGREEMENT else 1


if __name__ == "__main__":
    sys.exit(main())
