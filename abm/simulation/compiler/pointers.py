"""Compiler plumbing: a table that compiled code reaches through an address kept in a record.

Numba's own arrays are passed as seven words and have their references counted, which would
cost more than an event does. With these, every function passes single pointers.
"""

import operator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import intrinsic, lower_builtin, lower_getattr, models, register_model


class Table(types.Type):
    """At run time, a pointer to the table's span: its address and its length.

    If the rows can be cut short, their size in bytes is `size_word` words after the span.
    """

    def __init__(self, row: Any, size_word: int | None) -> None:
        self.row, self.size_word = row, size_word
        super().__init__(f"Table({row}, {size_word})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Table", (self.row, int(self.size_word is None))


class Row(types.Record):
    """Numba's record under our own name, so that our methods never reach a user's compiled code."""

    @classmethod
    def of(cls, name: str, dtype: np.dtype[Any]) -> "Row":
        record = numba.from_dtype(dtype)
        fields = [(key, {"type": field.type, "offset": field.offset}) for key, field in record.fields.items()]
        row = cls(fields, record.size, record.aligned)
        row.name = name
        return row

    def __repr__(self) -> str:
        return self.name  # Numba asks for it thousands of times in a build, and its own lists every field


class Owner(Row):
    """A row that has tables."""


class BasicOwner(Owner):
    """The same row as the basic kernel sees it. Under its own type, its callees are compiled apart."""


register_model(Table)(models.OpaqueModel)
register_model(Row)(models.RecordModel)
register_model(Owner)(models.RecordModel)
register_model(BasicOwner)(models.RecordModel)


def expose(record: np.dtype[Any], tables: dict[str, np.dtype[Any]]) -> Any:
    """Let compiled code write `record.NAME[i]` for each table whose span is in the field NAME_span.

    If there is a field NAME_row_size, only so many bytes of each row are stored.
    Returns two compiled functions, which give the record at an address as an Owner and as a BasicOwner.
    """
    owner = Owner.of("world", record)
    rows = {
        dtype: Row.of(name, dtype) if dtype.names else numba.from_dtype(dtype)
        for name, dtype in tables.items()
    }

    def table(name: str) -> Table:
        size_word = None
        if f"{name}_row_size" in owner.fields:
            size_word = (owner.offset(f"{name}_row_size") - owner.offset(f"{name}_span")) // 8
        return Table(rows[tables[name]], size_word)

    kinds = {name: table(name) for name in tables}

    @infer_getattr
    class Tables(AttributeTemplate):
        key = Owner

        def generic_resolve(self, _: Any, name: str) -> Table | None:
            return kinds.get(name)

    for name in tables:

        @lower_getattr(Owner, name)
        def span(context: Any, builder: Any, _: Any, value: Any, field: str = f"{name}_span") -> Any:
            return cgutils.get_record_member(builder, value, owner.offset(field), cgutils.int8_t)

    return _record_at(owner), _record_at(BasicOwner.of("basic_world", record))


def _record_at(owner: Row) -> Any:
    def convert(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(owner))

    @intrinsic
    def record_at(_: Any, address: Any) -> Any:
        return owner(address), convert

    return record_at


@intrinsic
def prefetch(_: Any, row: Any, offset: Any) -> Any:
    """Start loading the cache line that lies `offset` bytes into a row."""

    def load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        line = builder.gep(builder.bitcast(arguments[0], cgutils.voidptr_t), [arguments[1]])
        builder.call(hint, [line, *map(cgutils.int32_t, (1, 3, 1))])  # to write, keep near, data
        return context.get_dummy_value()

    return types.none(row, types.int64), load


@intrinsic
def address_in(_: Any, table: Any, index: Any) -> Any:
    """Where an entry would be. Its bounds are not checked, so it must not be read."""

    def find(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_data_type(table.row).as_pointer()
        entry = cgutils.gep(builder, builder.inttoptr(_word(builder, arguments[0], 0), kind), arguments[1])
        return builder.bitcast(entry, cgutils.voidptr_t)

    return types.voidptr(table, types.int64), find


def _typing(operation: Any, signature: Any) -> None:
    @infer_global(operation)
    class Template(AbstractTemplate):
        def generic(self, arguments: Any, _: Any) -> Any:
            return signature(arguments[0]) if isinstance(arguments[0], Table) else None


_typing(len, lambda table: types.int64(table))
_typing(operator.getitem, lambda table: table.row(table, types.int64))
_typing(operator.setitem, lambda table: types.none(table, types.int64, table.row))


def _word(builder: Any, span: Any, number: int) -> Any:
    words = builder.bitcast(span, cgutils.intp_t.as_pointer())
    word = builder.load(cgutils.gep_inbounds(builder, words, number))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))  # a span never changes in a call
    return word


def _row(context: Any, builder: Any, table: Table, span: Any, index: Any) -> Any:
    if numba.config.BOUNDSCHECK:
        cgutils.do_boundscheck(context, builder, index, _word(builder, span, 1))
    first = builder.inttoptr(_word(builder, span, 0), context.get_data_type(table.row).as_pointer())
    if table.size_word is None:
        return cgutils.gep_inbounds(builder, first, index)
    offset = builder.mul(index, _word(builder, span, table.size_word))
    start = cgutils.gep_inbounds(builder, builder.bitcast(first, cgutils.voidptr_t), offset)
    return builder.bitcast(start, first.type)


@lower_builtin(len, Table)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _word(builder, arguments[0], 1)


@lower_builtin(operator.getitem, Table, types.Integer)
def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table = signature.args[0]
    return context.unpack_value(builder, table.row, _row(context, builder, table, *arguments))


@lower_builtin(operator.setitem, Table, types.Integer, types.Any)
def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table = signature.args[0]
    span, index, value = arguments
    place = _row(context, builder, table, span, index)
    if table.size_word is None:
        context.pack_value(builder, table.row, value, place)
    else:
        cgutils.raw_memcpy(builder, place, value, _word(builder, span, table.size_word), 1)
    return context.get_dummy_value()
