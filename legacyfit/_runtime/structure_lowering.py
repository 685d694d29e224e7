"""A `Structure` in compiled code. Importing this module imports Numba."""

from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

_WORD = ir.IntType(64)


class _Pointer(types.Type):
    """Numba's type for a `Structure`: the address of its memory."""

    def __init__(self, structure: Any) -> None:
        self.structure = structure
        # Numba takes types of one name for the same.
        super().__init__(f"Pointer({structure.__module__}.{structure.__name__})")


register_model(_Pointer)(models.OpaqueModel)


def define_opening(structure: Any, memory: Any) -> Any:
    """Return the signature and the code that see an array of type `memory` as a `structure`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(memory)(context, builder, args[0]).data
        return builder.bitcast(data, context.get_value_type(signature.return_type))

    return _Pointer(structure)(memory), emit


def _kind_of(field: Any) -> Any:
    element = from_dtype(field.dtype)
    if field.axes:
        return types.Array(element, len(field.axes), "C")
    return element


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Pointer

    def generic_resolve(self, pointer: _Pointer, name: str) -> Any:
        field = pointer.structure.fields.get(name)
        return field and _kind_of(field)


def _word_at(builder: Any, record: Any, index: Any, kind: Any = _WORD) -> Any:
    words = builder.bitcast(record, _WORD.as_pointer())
    return builder.bitcast(builder.gep(words, [index], inbounds=True), kind.as_pointer())


@lower_getattr_generic(_Pointer)
def _read_field(context: Any, builder: Any, pointer: _Pointer, record: Any, name: str) -> Any:
    field = pointer.structure.fields[name]
    if not field.axes:
        kind = context.get_value_type(_kind_of(field))
        if field.dtype == bool:
            word = builder.load(_word_at(builder, record, _WORD(field.slot)))
            return builder.trunc(word, kind)
        return builder.load(_word_at(builder, record, _WORD(field.slot), kind))
    slots = range(field.slot, field.slot + field.width)
    offset, *shape = (builder.load(_word_at(builder, record, _WORD(slot))) for slot in slots)
    data = _word_at(builder, record, offset, context.get_value_type(from_dtype(field.dtype)))
    return contiguous_array(context, builder, _kind_of(field), data, shape)


@lower_setattr_generic(_Pointer)
def _write_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    (pointer, given) = signature.args
    (record, value) = args
    field = pointer.structure.fields[name]
    if field.axes:
        raise TypeError(f"the array {name} can be filled, but not replaced")
    value = context.cast(builder, value, given, _kind_of(field))
    if field.dtype == bool:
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
