import os

import pytest

from legacyfit import InputError
from legacyfit._files import cache_folder, read_text, write_whole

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


def test_the_cache_folder_is_private(tmp_path, monkeypatch):
    monkeypatch.delenv("LEGACYFIT_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    (tmp_path / "legacyfit/old").mkdir(0o755, parents=True)
    folders = [cache_folder("old"), cache_folder("new"), tmp_path / "legacyfit"]
    assert [folder.parent.name for folder in folders[:2]] == ["legacyfit", "legacyfit"]
    assert [folder.stat().st_mode & 0o777 for folder in folders] == [0o700] * 3


def test_a_chosen_folder_that_holds_other_files_keeps_its_mode(tmp_path, monkeypatch):
    monkeypatch.setenv("LEGACYFIT_CACHE_DIR", str(tmp_path))
    (tmp_path / "notes").touch()
    tmp_path.chmod(0o755)
    assert cache_folder("kind") == tmp_path / "kind"
    assert tmp_path.stat().st_mode & 0o777 == 0o755


@pytest.mark.parametrize("cause", ["another user", "every user"])
def test_a_cache_that_others_could_fill_is_refused(tmp_path, monkeypatch, capsys, cause):
    monkeypatch.setenv("LEGACYFIT_CACHE_DIR", str(tmp_path))
    (tmp_path / "kind").mkdir()
    if cause == "another user":
        monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    else:
        tmp_path.chmod(0o777)
    assert not cache_folder("kind").is_relative_to(tmp_path)
    assert cache_folder("kind").is_dir()
    (notice,) = capsys.readouterr().err.splitlines()
    assert cause in notice


def test_invalid_bytes_are_refused_with_their_line(tmp_path):
    (tmp_path / "f").write_bytes(b"1 2\n" * 5000 + b"\xb5\n3 4\n")
    with pytest.raises(InputError, match="line 5001: the text is not valid utf-8"):
        read_text(tmp_path / "f", max_bytes=10**5, encoding="utf-8")


def test_a_private_file_has_a_private_draft_and_a_new_one_the_usual_mode(tmp_path, monkeypatch):
    (tmp_path / "usual").touch()
    write_whole(tmp_path / "new", b"new")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode
    (tmp_path / "new").chmod(0o600)
    modes = []
    monkeypatch.setattr("shutil.copymode", lambda _, draft: modes.append(os.stat(draft).st_mode))
    write_whole(tmp_path / "new", b"secret")
    assert [mode & 0o777 for mode in modes] == [0o600]


def test_a_write_protected_file_is_kept(tmp_path, monkeypatch):
    (tmp_path / "raw").write_text("old")
    (tmp_path / "raw").chmod(0o444)
    if os.geteuid() == 0:  # who may write anything
        monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(PermissionError, match=r"write-protected.*raw"):
        write_whole(tmp_path / "raw", b"new")
    assert (tmp_path / "raw").read_text() == "old"


def test_standard_output_is_written_in_order_and_not_replaced(capfd):
    print("first")
    write_whole("/dev/stdout", b"second\n")
    print("third")
    assert capfd.readouterr().out == "first\nsecond\nthird\n"
