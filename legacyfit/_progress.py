"""One line on a terminal that shows how long work is getting on."""

import math
import shutil
import sys
import threading
import time

DELAY = 2.0  # seconds of work before anything is shown
_PAUSE = 0.2  # seconds between updates


class Progress:
    """A context that writes to standard error, if that is a terminal, and erases its line after.

    Only the outermost one in the main thread speaks, so fits within other work stay quiet.
    """

    _speaker: "Progress | None" = None

    def __init__(self) -> None:
        self._due, self._width = math.inf, 0

    def __enter__(self) -> "Progress":
        if Progress._speaker is None and threading.current_thread() is threading.main_thread():
            Progress._speaker, self._due = self, time.monotonic() + DELAY
        return self

    def __exit__(self, *_exception: object) -> None:
        if Progress._speaker is self:
            Progress._speaker = None
        if self._width:
            self._write("")

    @property
    def may_speak(self) -> bool:
        """Whether anything would ever be shown."""
        return self._due < math.inf and sys.stderr is not None and sys.stderr.isatty()

    def show(self, iterations: int, sum_square: float) -> None:
        """Report the state of a search."""
        if time.monotonic() >= self._due:
            self.say(f"iteration {iterations}, sum of squares {sum_square:.7g}")

    def say(self, text: str) -> None:
        """Replace the line with `text`, if an update is due."""
        now = time.monotonic()
        if now >= self._due:
            on_terminal = sys.stderr is not None and sys.stderr.isatty()
            self._due = now + _PAUSE if on_terminal else math.inf
            if on_terminal:
                self._write(text[: shutil.get_terminal_size().columns - 1])

    def _write(self, text: str) -> None:
        print(f"\r{' ' * self._width}\r{text}", end="", file=sys.stderr, flush=True)
        self._width = len(text)
