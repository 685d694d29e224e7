"""Reading users' text files, writing files whole, and the user's cache folder."""

import atexit
import codecs
import collections
import contextlib
import functools
import hashlib
import os
import shutil
import stat
import sys
import tempfile
from pathlib import Path

from legacyfit._errors import InputError

StrPath = str | os.PathLike[str]

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BLOCK = 1 << 20
_DOS_END_OF_FILE = "\x1a"
_PRIVATE = 0o700


def read_text(path: StrPath, *, max_bytes: int, encoding: str | None = None) -> str:
    """Return the file's text with plain line ends, whatever editor or system saved it."""
    try:
        with open(path, "rb") as stream:
            data = stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes:,} bytes")
    try:
        text = data.decode(encoding or encoding_of(data))
    except LookupError:
        raise InputError(f"{path}: there is no text encoding named {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not valid {error.encoding}") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    text = text.removeprefix("\ufeff").rstrip(_DOS_END_OF_FILE)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes) -> str:
    """Return the likely encoding, without the memory that decoding it all at once would take."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Unmarked UTF-16 shows as a zero byte beside nearly every character.
    for first, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[first:_BLOCK:2].count(0) > min(len(data), _BLOCK) // 4:
            return name
    for name in ("utf-8", "cp1252"):
        with contextlib.suppress(UnicodeDecodeError):
            blocks = (data[at : at + _BLOCK] for at in range(0, len(data), _BLOCK))
            collections.deque(codecs.iterdecode(blocks, name), maxlen=0)
            return name
    return "latin-1"  # another code page: the numbers in it read the same


def write_whole(path: StrPath, data: bytes) -> None:
    """Write a file whole or not at all; a reader never sees a part of it."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
        target.write_bytes(data)
        return
    draft = target.with_name(f".{os.urandom(8).hex()}.part")
    try:
        draft.write_bytes(data)
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def content_digest(data: bytes) -> str:
    """Return a name for `data` in the cache folder."""
    return hashlib.sha256(data).hexdigest()[:32]


def cache_folder(kind: str) -> Path:
    """Return a private, writable folder for cached files of one kind.

    Code is loaded from it. So one that someone else could fill is refused, with a notice.
    """
    with contextlib.suppress(OSError, RuntimeError):  # RuntimeError: the user has no home folder
        root = _cache_root()
        root.mkdir(_PRIVATE, parents=True, exist_ok=True)
        if _is_trusted(root, as_parent=True):
            # A folder that the user chose may serve other ends too, unless it is empty.
            if root.name == "legacyfit" or not os.listdir(root):
                _make_private(root)
            (root / kind).mkdir(_PRIVATE, exist_ok=True)
            if _is_trusted(root / kind) and os.access(root / kind, os.W_OK):
                _make_private(root / kind)
                return root / kind
    folder = _cache_for_this_process() / kind
    folder.mkdir(exist_ok=True)
    return folder


def _is_trusted(folder: Path, *, as_parent: bool = False) -> bool:
    """Whether `folder` is the user's alone. A parent may also be the system's, like /tmp."""
    if sys.platform == "win32":  # it has neither these owners nor these modes
        return True
    status = folder.stat()
    if status.st_uid != os.geteuid() and not (as_parent and status.st_uid == 0):
        _refuse_cache(folder, "it belongs to another user")
    elif status.st_mode & stat.S_IWOTH and not (as_parent and status.st_mode & stat.S_ISVTX):
        _refuse_cache(folder, "every user can write to it")
    else:
        return True
    return False


def _make_private(folder: Path) -> None:
    mode = folder.stat().st_mode
    if mode & (stat.S_IRWXG | stat.S_IRWXO) and not mode & stat.S_ISVTX:
        with contextlib.suppress(PermissionError):
            folder.chmod(_PRIVATE)


@functools.cache
def _refuse_cache(folder: Path, reason: str) -> None:
    notice = f"{folder} is not used as a cache, since {reason}; set LEGACYFIT_CACHE_DIR"
    print(f"legacyfit: {notice}", file=sys.stderr)


def _cache_root() -> Path:
    if chosen := os.environ.get("LEGACYFIT_CACHE_DIR"):
        return Path(chosen).absolute()
    if chosen := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        return Path(chosen, "legacyfit").absolute()
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "legacyfit"


@functools.cache
def _cache_for_this_process() -> Path:
    folder = tempfile.mkdtemp(prefix="legacyfit-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
