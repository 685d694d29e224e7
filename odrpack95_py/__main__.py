"""The ``odrpack95`` command."""

import sys
from collections.abc import Sequence

import odrpack95_py
from legacyfit._cli.command import run_command


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    return run_command("odrpack95_py", odrpack95_py.__doc__ or "", argv)


if __name__ == "__main__":
    sys.exit(main())
