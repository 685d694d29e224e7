"""``--starts`` for differential equations, alone and on several processes."""

import math
import re

import pytest

from legacyfit._cli.fit import processes

WAVE = "t,s\n" + "".join(f"{t},{math.sin(4.3 * t) / 4.3}\n" for t in (0.9, 1.3, 2.2, 3.7, 4.1, 5.3))
FIT = (
    """odeparest fit data.csv --ode "s' = cos(w*t)" --initial s=0 --start w=0.3 --bounds w=0.1:5"""
)


def test_further_starts_give_the_same_on_any_number_of_processes(run, monkeypatch):
    assert run(f"{FIT} --json", WAVE).json["params"] != pytest.approx([4.3], rel=0.1)
    monkeypatch.setattr(processes, "_WORTH_PROCESSES", math.inf)
    alone = run(f"{FIT} --starts 12")
    assert float(alone.out.splitlines()[1].split()[1]) == pytest.approx(4.3)
    assert re.search(r"[1-6] of 13 reached the best", alone.out)

    sent = []
    on_processes = processes._on_processes

    def on_two(pose, keywords, errands, count):
        sent.extend(errands)
        return on_processes(pose, keywords, errands, 2)

    monkeypatch.setattr(processes, "_WORTH_PROCESSES", 0.0)
    monkeypatch.setattr(processes, "_on_processes", on_two)
    monkeypatch.setattr(processes, "cores", lambda: 2)
    assert run(f"{FIT} --starts 12") == alone
    assert len(sent) == 11
