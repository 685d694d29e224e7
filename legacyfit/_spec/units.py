"""Values that carry a unit of astropy or pint.

The fit uses x and y in their own units. What goes with one of them is converted to its unit.
"""

from collections.abc import Mapping
from typing import Any

from legacyfit._checks import as_floats, unit_of
from legacyfit._errors import InputError
from legacyfit._spec.tables import columns_of, is_table


def units_of(columns: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return the unit of each column that has one."""
    return {name: unit for name, value in columns.items() if (unit := unit_of(value)) is not None}


def in_unit(name: str, value: Any, unit: Any, is_difference: bool = False) -> Any:
    """Return the value as plain numbers in `unit`. One without a unit is taken to be so already."""
    own = unit_of(value)
    if own is None:
        return value
    if unit is None:
        raise InputError(
            f"{name} is in {own}, but goes with nothing that has a unit; give plain numbers"
        )
    numbers = as_floats(name, value)
    try:
        converted = _converted(numbers, own, unit)
        if is_difference:  # an error in degrees Celsius is the same in kelvins
            converted -= _converted(0.0, own, unit)
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"{name} is in {own}, which cannot be converted to {unit}") from None
    return converted


def in_units(name: str, value: Any, units: Mapping[Any, Any], is_difference: bool = False) -> Any:
    """The same for a table, or for an array that goes with all the columns that have `units`."""
    if is_table(value):
        columns = columns_of(value)
        converted = {
            key: in_unit(f"{name}[{key!r}]", columns[key], units[key], is_difference)
            for key in units_of(columns)
            if key in units
        }
        if converted:
            return columns | converted
        return value
    if unit_of(value) is None:
        return value
    unit, *others = set(units.values())
    if others:
        raise InputError(f"{name} has one unit for several columns; map each name to its values")
    return in_unit(name, value, unit, is_difference)


def _converted(numbers: Any, own: Any, unit: Any) -> Any:
    if hasattr(own, "physical_type"):  # astropy
        return own.to(unit, numbers)
    return own._REGISTRY.convert(numbers, own, unit)
