"""Tell the modules of legacyfit and of the ports from all others."""

import sys
from collections.abc import Set
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).parents[2]


def is_ours(module: str) -> bool:
    """`module` is a full name."""
    package = module.partition(".")[0]
    return package == "legacyfit" or (package.endswith("_py") and (ROOT / package).is_dir())


def our_modules(skipping: Set[str] = frozenset()) -> list[ModuleType]:
    """Return those that have been imported."""
    names = filter(is_ours, sys.modules.copy().keys() - skipping)
    return [module for name in names if (module := sys.modules.get(name))]
