import os

import pytest

from legacyfit import InputError
from legacyfit._files import read_text, write_whole

TEXT = "Größe µ\n1 2\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding, ending):
    (tmp_path / "f").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "f", max_bytes=100) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"), [(b"1" * 101, "limit of 100 bytes"), (b"PK\3\4\0abcdefgh", "not a text")]
)
def test_other_files_are_refused_by_name(tmp_path, content, cause):
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(InputError, match=f"f: .*{cause}"):
        read_text(tmp_path / "f", max_bytes=100)


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing_behind(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out").write_text("old")
    monkeypatch.setattr(os, "replace", full_disk)
    with pytest.raises(OSError, match=r"No space.*out"):
        write_whole(tmp_path / "out", b"new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out": "old"}
