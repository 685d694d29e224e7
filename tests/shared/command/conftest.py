import json
import shlex
import shutil
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import pytest

EXAMPLES = Path(__file__).parents[3] / "examples"


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that has the samples, `table` as data.csv, and `others`."""
    shutil.copytree(EXAMPLES / "fit", tmp_path / "examples" / "fit")
    monkeypatch.chdir(tmp_path)

    def run_line(line, table=None, **others):
        for name, text in ({"data": table} | others).items():
            if text is not None:
                Path(f"{name}.csv").write_text(text, encoding="utf-8")
        command, *words = shlex.split(line)
        try:
            status = import_module(f"{command}_py.__main__").main(words)
        except SystemExit as ending:
            status = ending.code
        return Run(status, *capsys.readouterr())

    return run_line
