"""Check that the ODRPACK corpus gives the same bits interpreted as compiled."""

import json
import runpy
import sys
from pathlib import Path

from tests.shared.both_ways import bits_of, both_ways


def main(corpus: Path) -> int:
    solve = runpy.run_path(str(corpus / "check_odr.py"))["solve"]
    cases = json.loads((corpus / "odrpack95/cases.json").read_text(encoding="utf-8"))
    compiled, interpreted = both_ways(lambda: [bits_of(solve(case)) for case in cases])
    differing = [c["name"] for c, a, b in zip(cases, compiled, interpreted, strict=True) if a != b]
    print(f"the same bits in {len(cases) - len(differing)} of {len(cases)} problems", *differing)
    return 1 if differing or not cases else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
