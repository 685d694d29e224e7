"""Run every published run, judge its figures, and end with one line that says whether all agree."""

import argparse
import json
import sys
import textwrap
from collections import Counter
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from legacyfit._files import write_whole
from legacyfit._runtime.modes import COMPILED, INTERPRETED, using_mode
from tests.harness.judging import EVIDENCE, Judgement, Outcome, Run

AGREEMENT = "ALL TESTS AGREE WITH EXPECTED RESULTS"
REFERENCES = Path(__file__).parents[2] / "reference_outputs"


def all_runs(folder: Path, prefix: str = "") -> Iterator[tuple[str, Run]]:
    """Make the runs whose ``program/run`` name starts with `prefix`."""
    for index in sorted(folder.glob("*/paper.json")):
        paper = json.loads(index.read_text(encoding="utf-8"))
        for path in sorted(set(index.parent.glob("*.json")) - {index}):
            title = f"{index.parent.name}/{path.stem}"
            if title.startswith(prefix):
                report = import_module(paper["runs"]).RUNS[path.stem]()
                yield title, Run(json.loads(path.read_text(encoding="utf-8")), paper, report)


def figure_lines(title: str, judgements: list[Judgement]) -> Iterator[str]:
    """The paper's figures beside ours, with each cause as a note below."""
    causes = list(dict.fromkeys(item.cause for item in judgements if item.cause))
    yield f"\n{title}\n  {'figure':<46} {'expected':>24} {'ours':>24}"
    for item in judgements:
        remark = item.outcome.value + (f": {item.terms}" if item.terms else "")
        if item.cause:
            remark += f" [{causes.index(item.cause) + 1}]"
        yield f"  {item.name:<46} {item.printed:>24} {item.ours:>24}  {remark}"
    for number, cause in enumerate(causes, 1):
        yield textwrap.fill(cause, 100, initial_indent=f"  [{number}] ", subsequent_indent=" " * 6)


def count_lines(judged: dict[str, list[Judgement]]) -> Iterator[str]:
    """A table of the outcomes, and how many of the figures are evidence."""
    yield f"\n{'run':<40}{'figures':>8}" + "".join(f"  {kind.value.lower()}" for kind in Outcome)
    everything = [item for judgements in judged.values() for item in judgements]
    for title, judgements in (judged | {"total": everything}).items():
        counts = Counter(item.outcome for item in judgements)
        cells = (f"{counts[kind]:>{len(kind.value) + 2}}" for kind in Outcome)
        yield f"{title:<40}{len(judgements):>8}" + "".join(cells)
    evidence = sum(counts[kind] for kind in EVIDENCE)
    apart = f"{counts[Outcome.RECORDED]} that are only recorded, and {counts[Outcome.CHOSEN]}"
    yield f"\n{evidence} figures are evidence. Counted apart are {apart}"
    yield "whose doubtful reading was chosen to match ours.\n"


def failures(judged: dict[str, list[Judgement]]) -> Iterator[str]:
    if not judged:
        yield "DISAGREES: no published run was found"
    for title, judgements in judged.items():
        if not judgements:
            yield f"DISAGREES: {title} has no figures"
        for item in judgements:
            if item.outcome is Outcome.DISAGREES:
                yield f"DISAGREES: {title}, {item.name}: expected {item.printed}, ours {item.ours}"


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m tests.harness", description=__doc__)
    parser.add_argument("prefix", nargs="?", default="", help="such as nonlin, or odeparest/gear")
    parser.add_argument("--figures", action="store_true", help="list every figure beside ours")
    parser.add_argument("--output", type=Path, help="write the report to this file")
    parser.add_argument("--references", type=Path, default=REFERENCES)
    parser.add_argument("--mode", choices=[COMPILED, INTERPRETED], default=COMPILED)
    options = parser.parse_args(argv)

    with using_mode(options.mode):
        runs = dict(all_runs(options.references, options.prefix))
    judged = {title: list(run.judgements()) for title, run in runs.items()}
    failed = list(failures(judged))
    last = f"{len(failed)} RESULT(S) DISAGREE WITH EXPECTED RESULTS" if failed else AGREEMENT
    listed = judged.items() if options.figures else ()
    lines = [line for run in listed for line in figure_lines(*run)]
    text = "\n".join([*lines, *count_lines(judged), *failed, last])
    if options.output:
        write_whole(options.output, f"{text}\n".encode())
    print(last if options.output else text)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
