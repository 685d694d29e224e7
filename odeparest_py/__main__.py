"""The ``odeparest`` command."""

import sys
from collections.abc import Sequence

import odeparest_py
from legacyfit._cli.command import run_command


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    return run_command("odeparest_py", odeparest_py.__doc__ or "", argv)


if __name__ == "__main__":
    sys.exit(main())
