"""A record of numbers and arrays in one block of memory, with the same attributes in Python and
in compiled code.

Compiled code passes it as a single pointer, which keeps calls cheap and compilation short. Its
header holds the scalars, and each array's offset and shape, so the block can be copied or pickled.
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._runtime.jit import intrinsic
from legacyfit._runtime.records import with_attributes

Value = TypeVar("Value")

_CACHE_LINE = 8  # in words
_LARGEST_IN_TEMPLATE = 1024


class _Field(Generic[Value]):
    """An attribute that is kept in `width` words of the header, from `slot` on."""

    dtype: np.dtype[Any]
    axes: tuple[str, ...] = ()
    name = ""
    slot = 0
    width = 1

    def __init__(self, default: float = 0) -> None:
        self.default = default

    def __get__(self, record: "Structure", owner: object = None) -> Value:
        raise NotImplementedError


class Whole(_Field[int]):
    """An integer."""

    dtype = np.dtype(np.int64)

    def __get__(self, record: "Structure", owner: object = None) -> int:
        return record.wholes[self.slot]

    def __set__(self, record: "Structure", value: int) -> None:
        record.wholes[self.slot] = value


class Flag(_Field[bool]):
    """True or false."""

    dtype = np.dtype(np.bool_)

    def __get__(self, record: "Structure", owner: object = None) -> bool:
        return record.wholes[self.slot] != 0

    def __set__(self, record: "Structure", value: bool) -> None:
        record.wholes[self.slot] = value


class Real(_Field[float]):
    """A floating-point number."""

    dtype = np.dtype(np.float64)

    def __get__(self, record: "Structure", owner: object = None) -> float:
        return record.reals[self.slot]

    def __set__(self, record: "Structure", value: float) -> None:
        record.reals[self.slot] = value


class _Array(_Field[Value]):
    def __init__(self, *axes: str, default: float = 0) -> None:
        super().__init__(default)
        self.axes = axes
        self.width = 1 + len(axes)
        self.is_real_vector = len(axes) == 1 and self.dtype == np.float64

    def __get__(self, record: "Structure", owner: object = None) -> Any:
        place, shape = record.layout.places[self.name]
        values = record.memory[place]
        if self.is_real_vector:
            return values
        return values.view(self.dtype).reshape(shape)


class Reals(_Array[Floats]):
    """An array of floating-point numbers, whose axes are named sizes."""

    dtype = np.dtype(np.float64)


class Wholes(_Array[Ints]):
    """An array of integers, whose axes are named sizes."""

    dtype = np.dtype(np.int64)


class Layout(NamedTuple):
    """Where the arrays lie for one choice of sizes."""

    sizes: Mapping[str, int]
    places: Mapping[str, tuple[slice, tuple[int, ...]]]  # in the memory, and the shape
    template: Floats  # the header and the short arrays, with their defaults
    long_defaults: list[_Array]  # the arrays beyond the template that do not start at zero
    length: int


class Structure:
    """The base of a record whose fields are class attributes of the kinds above."""

    __slots__ = ("layout", "memory", "reals", "wholes")

    fields: ClassVar[dict[str, _Field]]
    header_length: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls.fields = {name: item for name, item in vars(cls).items() if isinstance(item, _Field)}
        cls.header_length = 0
        for name, field in cls.fields.items():
            field.name = name
            field.slot = cls.header_length
            cls.header_length += field.width

    def __init__(self, layout: Layout, memory: Floats) -> None:
        self.layout = layout
        self.memory = memory
        self.reals: Any = memory.data
        self.wholes = self.reals.cast("B").cast("q")

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restore, (self.layout.sizes, self.memory)

    @classmethod
    def _restore(cls, sizes: Mapping[str, int], memory: Floats) -> Self:
        return cls(cls.lay_out(sizes), memory.copy())

    @classmethod
    def allocate(cls, layout: Layout) -> Self:
        """Return a new record, every field at its default."""
        if layout.length == len(layout.template):
            return cls(layout, layout.template.copy())
        memory = np.zeros(layout.length + _CACHE_LINE)
        memory = memory[-memory.ctypes.data // 8 % _CACHE_LINE :][: layout.length]
        memory[: len(layout.template)] = layout.template
        record = cls(layout, memory)
        for field in layout.long_defaults:
            field.__get__(record).fill(field.default)
        return record

    @classmethod
    def lay_out(cls, sizes: Mapping[str, int]) -> Layout:
        """Place the arrays, short ones first. A scalar that is named in `sizes` starts at that."""
        arrays = [field for field in cls.fields.values() if isinstance(field, _Array)]
        shapes = {field: tuple(sizes[axis] for axis in field.axes) for field in arrays}
        places = {}
        long_defaults = []
        end = template_end = cls.header_length + -cls.header_length % _CACHE_LINE
        for field in sorted(arrays, key=lambda field: math.prod(shapes[field])):
            size = math.prod(shapes[field])
            places[field.name] = slice(end, end + size), shapes[field]
            end += size + -size % _CACHE_LINE
            if size <= _LARGEST_IN_TEMPLATE:
                template_end = end
            elif field.default:
                long_defaults.append(field)
        layout = Layout(sizes, places, np.zeros(template_end), long_defaults, end)
        cls(layout, layout.template)._write_defaults()
        return layout

    def put(self, name: str, values: Floats) -> None:
        """Fill an array of reals from `values`, which has its axes in the opposite order."""
        self.memory[self.layout.places[name][0]] = values.ravel("F")

    def _write_defaults(self) -> None:
        for name, field in self.fields.items():
            if not isinstance(field, _Array):
                setattr(self, name, self.layout.sizes.get(name, field.default))
                continue
            place, shape = self.layout.places[name]
            for slot, word in enumerate((place.start, *shape), field.slot):
                self.wholes[slot] = word
            if field.default and field not in self.layout.long_defaults:
                getattr(self, name).fill(field.default)


def opener(structure: type[Structure]) -> Any:
    """Return the function with which a kernel sees an array as a `structure`."""
    arrays = [field for field in structure.fields.values() if isinstance(field, _Array)]
    scalars = [field for field in structure.fields.values() if not isinstance(field, _Array)]
    header = np.dtype(
        {
            "names": [field.name for field in scalars],
            "formats": [field.dtype for field in scalars],
            "offsets": [8 * field.slot for field in scalars],
            "itemsize": 8 * structure.header_length,
        }
    )

    def define(_typing: Any, memory: Any) -> Any:
        from legacyfit._runtime.structure_lowering import define_opening

        return define_opening(structure, memory)

    @intrinsic(define)
    def open_memory(memory: Floats) -> Any:
        words = memory[: structure.header_length]
        record = with_attributes(words.view(header)[0])
        wholes = words.view(np.int64).tolist()
        for field in arrays:
            offset, *shape = wholes[field.slot : field.slot + field.width]
            setattr(record, field.name, np.ndarray(shape, field.dtype, memory, 8 * offset))
        return record

    return open_memory
