from typing import NamedTuple

import pytest

from odeparest_py.__main__ import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run_job(tmp_path, monkeypatch, capsys):
    """Run ``odeparest run`` on the text, or the bytes, of a job and of its tape."""
    monkeypatch.chdir(tmp_path)

    def run(job, tape):
        for name, content in (("job.alg", job), ("data.tape", tape)):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Run(main(["run", "job.alg", "data.tape"]), *capsys.readouterr())

    return run
