"""The blank COMMON that NONLIN shares with the job: X, Y, DELTA, SS and five integers.

The user's guide tells the owner of a large problem to enlarge the arrays in every routine. So
their sizes are taken from the job, and enlarged for it if the deck needs that and it is safe.
"""

import re
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from legacyfit._errors import InputError
from legacyfit._fortran.declarations import Unit, size_of
from legacyfit._fortran.source import Source
from legacyfit._fortran.statements import NAME, list_items

_LISTED_NAMES = ["X", "Y", "DELTA", "SS"]
_COUNTS = ("nobs", "nvar", "nparm", "n", "nconst")


class Sizes(NamedTuple):
    """The lengths of the three arrays; by default, the listing's."""

    x: int = 1500
    y: int = 100
    delta: int = 15

    @property
    def dtype(self) -> np.dtype[np.void]:
        arrays = [(name, np.float64, (size,)) for name, size in self._asdict().items()]
        return np.dtype([*arrays, ("ss", np.float64), *((name, np.int32) for name in _COUNTS)])

    @property
    def declaration(self) -> str:
        """Fortran that reserves the whole block, of which the job may name only a part."""
        return f"block data legacyfit_common\ncommon words({self.dtype.itemsize // 4})\nend"


def declared_sizes(units: Sequence[Unit]) -> Sizes:
    """Return the sizes in which the job's routines agree."""
    everywhere = ChainMap(*(unit.constants for unit in units))
    found: list[int] = []
    for unit in filter(_is_as_listed, units):
        sizes = _sizes_in(unit, ChainMap(unit.constants, everywhere))
        for name, size, elsewhere in zip(unit.blank_common, sizes, found, strict=False):
            if size != elsewhere:
                raise InputError(
                    f"{unit.arrays[name].place}: {name} in COMMON holds {size} values here, "
                    f"but {elsewhere} in an earlier routine"
                )
        found = max(found, sizes, key=len)
    return Sizes(*found)


def require_no_data(unit: Unit) -> None:
    """DATA for NONLIN's own variables would be lost, and could make the block too small."""
    shared = unit.blank_common[: len(_LISTED_NAMES) + len(_COUNTS)] if _is_as_listed(unit) else []
    for statement in unit.statements:
        given = re.match(rf"DATA\(*({NAME})", statement.code)
        if given and given[1] in shared and not statement.is_assignment:
            raise InputError(f"{statement.place}: DATA cannot set {given[1]} in NONLIN's COMMON")


def enlarged(source: Source, sizes: Sizes) -> Source:
    """Return the source with arrays of these sizes in COMMON."""
    statements = []
    for unit in source.units:
        _require_no_other_arrays(unit, sizes)
        listed = zip(map(unit.arrays.get, unit.blank_common), sizes, strict=False)
        edits = [(array.nth, (*array.span, str(size))) for array, size in listed if array]
        for index, statement in enumerate(unit.statements):
            statements.append(statement.edited(*(edit for nth, edit in edits if nth == index)))
    return replace(source, statements=statements)


def _is_as_listed(unit: Unit) -> bool:
    """Tell whether a unit's list is the listing's, or its beginning, under whatever names."""
    names = unit.blank_common
    is_array = [name in unit.arrays for name in names[:5]]
    if len(names) >= 5:
        return is_array == [True, True, True, False, False]
    return names == _LISTED_NAMES[: len(names)] and all(is_array[:3])


def _sizes_in(unit: Unit, constants: Mapping[str, str]) -> list[int]:
    names = unit.blank_common[:3] if len(unit.blank_common) > 1 else []  # a lone X places nothing
    return [size_of(unit.arrays[name], constants) for name in names]


def _require_no_other_arrays(unit: Unit, sizes: Sizes) -> None:
    """Any other array may have been sized for the old limits, and would overflow unseen."""
    safe = {name for names in unit.arguments.values() for name in names}
    shared = unit.blank_common[:3] if _is_as_listed(unit) else []
    for name, array in unit.arrays.items():
        is_table = len(list_items(array.bounds)) > 1
        if is_table or (name not in safe and name not in shared):
            raise InputError(
                f"{array.place}: the deck needs COMMON X({sizes.x}),Y({sizes.y}),"
                f"DELTA({sizes.delta}); enlarge these in every routine, and {name} if need be"
            )
