"""Standing in for ``scipy.odr`` under its own name."""

import sys
from importlib import import_module

# SciPy's pickles name its private modules.
_ALIASES = {"odrpack": "odrpack", "_odrpack": "odrpack", "models": "models", "_models": "models"}


def install() -> None:
    """Make every later import of ``scipy.odr`` in this process find this package instead.

    SciPy's own module is not imported, and need not exist. Calling this again does no harm.
    """
    import scipy

    package = import_module(__package__)
    sys.modules["scipy.odr"] = scipy.odr = package
    for alias, name in _ALIASES.items():
        module = getattr(package, name)
        sys.modules[f"scipy.odr.{alias}"] = module
        setattr(package, alias, module)
