"""One line on a terminal that shows how long work is getting on."""

import math
import sys
import threading
import time
from typing import Any

DELAY = 2.0  # seconds of work before anything is shown, or tqdm is imported
_PAUSE = 0.2  # seconds between updates


class Progress:
    """A context that writes to standard error, if that is a terminal, and erases its line after.

    Only the outermost one in the main thread speaks, so fits within other work stay quiet.
    """

    _speaker: "Progress | None" = None

    def __init__(self) -> None:
        self._due = math.inf
        self._line: Any = None

    def __enter__(self) -> "Progress":
        if Progress._speaker is None and threading.current_thread() is threading.main_thread():
            Progress._speaker = self
            self._due = time.monotonic() + DELAY
        return self

    def __exit__(self, *_exception: object) -> None:
        if Progress._speaker is self:
            Progress._speaker = None
        if self._line is not None:
            self._line.close()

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
        if self._is_due(desc=text, bar_format="{desc}"):
            self._line.set_description_str(text)

    def count(self, done: int, total: int, unit: str) -> None:
        """Draw a bar with the time that is left, if an update is due."""
        if self._is_due(initial=done, total=total, unit=f" {unit}"):
            self._line.update(done - self._line.n)

    def _is_due(self, **first_line: Any) -> bool:
        now = time.monotonic()
        if now < self._due or not self.may_speak:
            return False
        self._due = now + _PAUSE
        if self._line is None:
            from tqdm import tqdm

            self._line = tqdm(leave=False, miniters=1, **first_line)
        return True
