"""A record of numbers and arrays in one block of memory, with the same attributes in Python and
in compiled code.

Compiled code passes it as a single pointer, which keeps calls cheap and compilation short. Its
header holds the scalars, and each array's offset and shape, so the block can be copied or pickled.
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from legacyfit._checks import Floats, Ints

Value = TypeVar("Value")

_WORD = ir.IntType(64)
_CACHE_LINE = 8  # in words
_LARGEST_IN_TEMPLATE = 1024


class _Field(Generic[Value]):
    """An attribute that is kept in `width` words of the header, from `slot` on."""

    kind: Any
    name = ""
    slot = 0
    width = 1

    def __init__(self, default: float = 0) -> None:
        self.default = default

    def __get__(self, record: "Structure", owner: object = None) -> Value:
        raise NotImplementedError


class Whole(_Field[int]):
    """An integer."""

    kind = types.int64

    def __get__(self, record: "Structure", owner: object = None) -> int:
        return record.wholes[self.slot]

    def __set__(self, record: "Structure", value: int) -> None:
        record.wholes[self.slot] = value


class Flag(_Field[bool]):
    """True or false."""

    kind = types.boolean

    def __get__(self, record: "Structure", owner: object = None) -> bool:
        return record.wholes[self.slot] != 0

    def __set__(self, record: "Structure", value: bool) -> None:
        record.wholes[self.slot] = value


class Real(_Field[float]):
    """A floating-point number."""

    kind = types.float64

    def __get__(self, record: "Structure", owner: object = None) -> float:
        return record.reals[self.slot]

    def __set__(self, record: "Structure", value: float) -> None:
        record.reals[self.slot] = value


class _Array(_Field[Value]):
    element: Any

    def __init__(self, *axes: str, default: float = 0) -> None:
        super().__init__(default)
        self.axes, self.width = axes, 1 + len(axes)
        self.kind = types.Array(self.element, len(axes), "C")
        self.dtype = np.dtype(self.element.name)
        self.is_real_vector = len(axes) == 1 and self.element == types.float64

    def __get__(self, record: "Structure", owner: object = None) -> Any:
        place, shape = record.layout.places[self.name]
        values = record.memory[place]
        return values if self.is_real_vector else values.view(self.dtype).reshape(shape)


class Reals(_Array[Floats]):
    """An array of floating-point numbers, whose axes are named sizes."""

    element = types.float64


class Wholes(_Array[Ints]):
    """An array of integers, whose axes are named sizes."""

    element = types.int64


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
            field.name, field.slot = name, cls.header_length
            cls.header_length += field.width

    def __init__(self, layout: Layout, memory: Floats) -> None:
        self.layout, self.memory = layout, memory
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
        places, long_defaults = {}, []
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


class _Pointer(types.Type):
    """Numba's type for a `Structure`: the address of its memory."""

    def __init__(self, structure: type[Structure]) -> None:
        self.structure = structure
        super().__init__(f"Pointer({structure.__name__})")


register_model(_Pointer)(models.OpaqueModel)


def opener(structure: type[Structure]) -> Any:
    """Return the function with which compiled code sees an array as a `structure`."""

    @intrinsic
    def open_memory(_typing: Any, memory: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            data = context.make_array(memory)(context, builder, args[0]).data
            return builder.bitcast(data, context.get_value_type(signature.return_type))

        return _Pointer(structure)(memory), emit

    return open_memory


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Pointer

    def generic_resolve(self, pointer: _Pointer, name: str) -> Any:
        field = pointer.structure.fields.get(name)
        return field and field.kind


def _word_at(builder: Any, record: Any, index: Any, kind: Any = _WORD) -> Any:
    words = builder.bitcast(record, _WORD.as_pointer())
    return builder.bitcast(builder.gep(words, [index], inbounds=True), kind.as_pointer())


@lower_getattr_generic(_Pointer)
def _read_field(context: Any, builder: Any, pointer: _Pointer, record: Any, name: str) -> Any:
    field = pointer.structure.fields[name]
    if not isinstance(field, _Array):
        kind = context.get_value_type(field.kind)
        if isinstance(field, Flag):
            word = builder.load(_word_at(builder, record, _WORD(field.slot)))
            return builder.trunc(word, kind)
        return builder.load(_word_at(builder, record, _WORD(field.slot), kind))
    slots = range(field.slot, field.slot + field.width)
    offset, *shape = (builder.load(_word_at(builder, record, _WORD(slot))) for slot in slots)
    data = _word_at(builder, record, offset, context.get_value_type(field.element))
    return contiguous_array(context, builder, field.kind, data, shape)


@lower_setattr_generic(_Pointer)
def _write_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    (pointer, given), (record, value) = signature.args, args
    field = pointer.structure.fields[name]
    if isinstance(field, _Array):
        raise TypeError(f"the array {name} can be filled, but not replaced")
    value = context.cast(builder, value, given, field.kind)
    if isinstance(field, Flag):
        value = builder.zext(value, _WORD)
    builder.store(value, _word_at(builder, record, _WORD(field.slot), value.type))


def contiguous_array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    """Emit a C-ordered array of 8-byte elements that owns nothing."""
    strides = [_WORD(8)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=_WORD(8), meminfo=None
    )
    return array._getvalue()
