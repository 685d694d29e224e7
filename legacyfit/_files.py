"""Reading users' text files, writing files whole, and the user's folders."""

import atexit
import codecs
import collections
import contextlib
import errno
import functools
import hashlib
import io
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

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
_START = 1 << 12  # bytes
_BLOCK = 1 << 16
_DOS_END_OF_FILE = "\x1a"
_PRIVATE = 0o700
_STANDARD_OUTPUT = 1
_STANDARD_ERROR = 2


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
        with decoding(data, encoding) as stream:
            text = stream.read()
    except InputError as error:
        raise InputError(f"{path}: ", error) from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    return text.removeprefix("\ufeff").rstrip(_DOS_END_OF_FILE)


@contextlib.contextmanager
def decoding(data: bytes, encoding: str | None = None) -> Iterator[TextIO]:
    """Open `data` as text with plain line ends. Bytes that are not valid raise `InputError`."""
    encoding = encoding or encoding_of(data)
    try:
        stream = io.TextIOWrapper(io.BytesIO(data), encoding)
    except LookupError:
        raise InputError(f"there is no text encoding named {encoding!r}") from None
    try:
        yield stream
    except UnicodeError as error:
        line = _line_of_fault(data, error, stream.buffer.tell())
        raise InputError(f"line {line}: the text is not valid {encoding}") from None


def _line_of_fault(data: bytes, error: UnicodeError, bytes_read: int) -> int:
    if not isinstance(error, UnicodeDecodeError):  # UTF-16 without its mark
        return 1
    # The error counts from the start of the block that was being decoded.
    return data.count(b"\n", 0, bytes_read - len(error.object) + error.start) + 1


def encoding_of(data: bytes) -> str:
    """Return the first encoding that fits, without the memory that the whole text would take.

    Statistical detectors are no use here: a table has too few letters, so they take UTF-8 with
    one Greek heading for a code page.
    """
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Unmarked UTF-16 shows as a zero byte beside nearly every character.
    for first, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[first:_START:2].count(0) > min(len(data), _START) // 4:
            return name
    for name in ("utf-8", "cp1252"):
        with contextlib.suppress(UnicodeDecodeError):
            blocks = (data[at : at + _BLOCK] for at in range(0, len(data), _BLOCK))
            collections.deque(codecs.iterdecode(blocks, name), maxlen=0)
            return name
    return "latin-1"  # another code page: the numbers in it read the same


def write_whole(path: StrPath, data: bytes) -> None:
    """Write a file whole or not at all; a reader never sees a part of it."""
    try:
        if not os.path.exists(path):
            _create(path, data)
        elif descriptor := _standard_stream(path):
            _write_to_stream(descriptor, data)
        elif os.path.isfile(path):
            _replace(path, data)
        else:  # a pipe or a device
            Path(path).write_bytes(data)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _create(path: StrPath, data: bytes) -> None:
    import safer

    folder = Path(os.path.realpath(path)).parent
    folder.stat()  # safer's own error for a missing folder has no number
    # A named draft has the user's usual permissions, which the new file then keeps.
    with safer.open(path, "wb", temp_file=folder / f".{os.urandom(8).hex()}.part") as stream:
        stream.write(data)


def _replace(path: StrPath, data: bytes) -> None:
    import safer

    if not os.access(path, os.W_OK):  # renaming would replace it all the same
        raise PermissionError(errno.EACCES, "The file is write-protected")
    # This draft is private, until it takes the old file's permissions.
    with safer.open(path, "wb", temp_file=True) as stream:
        stream.write(data)


def _standard_stream(path: StrPath) -> int | None:
    """Return the descriptor of this process's output that `path` names, as /dev/stdout does."""
    for descriptor in (_STANDARD_OUTPUT, _STANDARD_ERROR):
        with contextlib.suppress(OSError):  # the stream is closed
            status = os.fstat(descriptor)
            # On Windows all pipes and devices have the number 0.
            if status.st_ino and os.path.samestat(status, os.stat(path)):
                return descriptor
    return None


def _write_to_stream(descriptor: int, data: bytes) -> None:
    """Write after what has been printed, also where the shell appends the stream to a file."""
    sys.stdout.flush()
    with open(descriptor, "wb", closefd=False) as stream:
        stream.write(data)


def data_folder() -> Path:
    """Return the folder for the user's lasting files. It is relative if the user has no home."""
    import platformdirs

    return platformdirs.user_data_path("legacyfit", appauthor=False)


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
    import platformdirs

    folder = platformdirs.user_cache_path("legacyfit", appauthor=False, opinion=False)
    if not folder.is_absolute():
        raise RuntimeError("the user has no home folder")
    return folder


@functools.cache
def _cache_for_this_process() -> Path:
    folder = tempfile.mkdtemp(prefix="legacyfit-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
