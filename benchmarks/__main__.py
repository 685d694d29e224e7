"""Run the benchmarks named on the command line, or all of them."""

import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version

from legacyfit._runtime.modes import COMPILED, using_mode

SECTIONS = {
    "odr": ("odr", "speed"),
    "scaling": ("odr", "scaling"),
    "nonlin": ("nonlin", "speed"),
    "fit": ("fit", "speed"),
    "fit-scaling": ("fit", "scaling"),
    "corners": ("corners", "speed"),
    "error-models": ("error_models", "speed"),
    "named": ("named", "speed"),
    "ode": ("ode", "speed"),
    "many": ("many", "speed"),
    "tables": ("tables", "speed"),
    "startup": ("startup", "speed"),
    "first-use": ("startup", "first_use"),
    "compiling": ("startup", "compiling"),
}


def main(chosen: list[str]) -> None:
    if not set(chosen) <= SECTIONS.keys():
        sys.exit(f"usage: python -m benchmarks [{' | '.join(SECTIONS)}] ...")
    packages = ", ".join(
        f"{p} {version(p)}" for p in ("numpy", "numba", "scipy", "odrpack", "casadi")
    )
    machine = f"{platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}; Python {platform.python_version()}, {packages}")
    for section in chosen or SECTIONS:
        module, function = SECTIONS[section]
        print()
        with using_mode(COMPILED):
            getattr(import_module(f"benchmarks.{module}"), function)()


if __name__ == "__main__":
    main(sys.argv[1:])
