"""Lowers a typed function to less LLVM IR than numba does, with the same meaning.

Most of a kernel's IR would be array indexing and reference counting, and every later step of the
compilation takes time in proportion to it.
"""

import operator
from collections.abc import Iterator
from functools import reduce
from typing import Any

from numba.core import cgutils, compiler_machinery, lowering, typed_passes, types

_ARITHMETIC = {
    getattr(operator, name)
    for name in ("add", "sub", "mul", "truediv", "iadd", "isub", "imul", "lt", "le", "gt", "ge")
}


class _Lower(lowering.Lower):
    def extract_function_arguments(self) -> list[Any]:
        """Borrow the arrays, unless one may outlive the call: the caller keeps them alive.

        They get a null owner, so their atomic reference counts are pruned, views' included.
        """
        self.fnargs = arguments = list(super().extract_function_arguments())
        kinds = self.fndesc.argtypes
        others = [self.fndesc.restype, *(k for k in kinds if not isinstance(k, types.Array))]
        if any(self._model(kind).contains_nrt_meminfo() for kind in others):
            return arguments
        for k, kind in enumerate(kinds):
            if isinstance(kind, types.Array):
                model = self._model(kind)
                null = self.context.get_constant_null(model.get_type("meminfo"))
                arguments[k] = model.set(self.builder, arguments[k], null, "meminfo")
        return arguments

    def incref(self, typ: Any, val: Any) -> None:
        for owner in self._owners(typ, val):
            super().incref(*owner)

    def decref(self, typ: Any, val: Any) -> None:
        for owner in self._owners(typ, val):
            super().decref(*owner)

    def alloca(self, name: str, type: Any) -> Any:
        """numba would also ask LLVM for the variable's size, which only a debugger needs."""
        return cgutils.alloca_once(self.builder, self.context.get_value_type(type), name=name)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """numba would infer the types of an operation on two numbers a second time."""
        signature = self.fndesc.calltypes[expr]
        is_scalar = all(isinstance(kind, types.Integer | types.Float) for kind in signature.args)
        if not is_scalar or op not in _ARITHMETIC:
            return super().lower_binop(resty, expr, op)
        operands = list(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        result = self.context.get_function(op, signature)(self.builder, operands)
        return self.context.cast(self.builder, result, signature.return_type, resty)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        kind, result = self.typeof(value.name), signature.return_type
        if not (count := self._integer_axes(value, index)):
            return super().lower_getitem(resty, expr, value, index, signature)
        array = self.loadvar(value.name)
        address = self._address(kind, array, index)
        if count == kind.ndim:
            item = self.context.unpack_value(self.builder, kind.dtype, address)
        else:
            item = self._view(kind, array, result, address)
        return self.context.cast(self.builder, item, result, resty)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        kind, count = self.typeof(target.name), self._integer_axes(target, index)
        if not count or count < kind.ndim:
            return super().lower_setitem(target, index, value, signature)
        address = self._address(kind, self.loadvar(target.name), index)
        item = self.loadvar(value.name)
        item = self.context.cast(self.builder, item, self.typeof(value.name), kind.dtype)
        return self.context.pack_value(self.builder, kind.dtype, item, address)

    def _owners(self, kind: Any, value: Any) -> Iterator[tuple[Any, Any]]:
        """The reference-counted members of a value. numba would extract all the others too."""
        model = self._model(kind)
        if model.has_nrt_meminfo():
            yield kind, value
            return
        for member, extract in model.traverse(self.builder):
            if self._model(member).contains_nrt_meminfo():
                yield from self._owners(member, extract(value))

    def _integer_axes(self, array: Any, index: Any) -> int:
        """How many integers index a C-contiguous array of numbers; 0 for any other indexing."""
        kind, axes = self.typeof(array.name), _axes(self.typeof(index.name))
        is_simple = (
            isinstance(kind, types.Array)
            and isinstance(kind.dtype, types.Number | types.Boolean)
            and (kind.layout, kind.aligned) == ("C", True)
            and all(isinstance(axis, types.Integer) for axis in axes)
            and not self.context.enable_boundscheck
        )
        return len(axes) if is_simple else 0

    def _address(self, kind: Any, array: Any, index: Any) -> Any:
        builder, sizes = self.builder, self._per_axis(kind, array, "shape")
        index_kind, indices = self.typeof(index.name), self.loadvar(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        values = cgutils.unpack_tuple(builder, indices, len(index_kind)) if is_tuple else [indices]
        terms = []
        for k, (axis, value) in enumerate(zip(_axes(index_kind), values, strict=True)):
            if isinstance(axis, types.IntegerLiteral) and axis.literal_value >= 0:
                term = sizes[k].type(axis.literal_value)
            else:
                term = self.context.cast(builder, value, axis, types.intp)
                if axis.signed:  # a negative index counts from the end
                    is_negative = builder.icmp_signed("<", term, term.type(0))
                    term = builder.select(is_negative, builder.add(term, sizes[k]), term)
            later = sizes[k + 1 :]
            terms.append(builder.mul(term, reduce(builder.mul, later)) if later else term)
        data = self._model(kind).get(builder, array, "data")
        return builder.gep(data, [reduce(builder.add, terms)])

    def _view(self, kind: Any, array: Any, view_kind: Any, address: Any) -> Any:
        """A new reference to the array's last axes, from this address on."""
        builder, model = self.builder, self._model(view_kind)
        shape = self._per_axis(kind, array, "shape")[-view_kind.ndim :]
        strides = self._per_axis(kind, array, "strides")[-view_kind.ndim :]
        fields = {
            "data": address,
            "nitems": reduce(lambda a, b: builder.mul(a, b, flags=["nsw"]), shape),
            "shape": cgutils.pack_array(builder, shape),
            "strides": cgutils.pack_array(builder, strides),
        }
        for name in "meminfo", "parent", "itemsize":
            fields[name] = self._model(kind).get(builder, array, name)
        view = self.context.get_constant_undef(view_kind)
        for name, field in fields.items():
            view = model.set(builder, view, field, name)
        self.incref(view_kind, view)
        return view

    def _per_axis(self, kind: Any, array: Any, field: str) -> list[Any]:
        position = self._model(kind).get_field_position(field)
        return [self.builder.extract_value(array, [position, k]) for k in range(kind.ndim)]

    def _model(self, kind: Any) -> Any:
        return self.context.data_model_manager[kind]


def _axes(index_kind: Any) -> list[Any]:
    is_tuple = isinstance(index_kind, types.BaseTuple)
    return list(index_kind) if is_tuple else [index_kind]


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class Lowering(typed_passes.NativeLowering):
    """The pass that replaces numba's `NativeLowering`."""

    _name = __name__
    lowering_class = _Lower
