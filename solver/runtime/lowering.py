"""Lowers a typed function to less LLVM IR than numba does, with the same meaning.

Most of a kernel's IR would be array indexing and reference counting, and every later step of the
compilation takes time in proportion to it.
"""

from functools import reduce
from typing import Any

from numba.core import cgutils, compiler_machinery, lowering, typed_passes, types


class _Lower(lowering.Lower):
    def extract_function_arguments(self) -> Any:
        """Borrow the arrays, unless one may outlive the call: the caller keeps them alive.

        They get a null owner, so their atomic reference counts are pruned, views' included.
        """
        arguments = list(super().extract_function_arguments())
        kinds = self.fndesc.argtypes
        others = [self.fndesc.restype, *(k for k in kinds if not isinstance(k, types.Array))]
        if not any(self._model(kind).contains_nrt_meminfo() for kind in others):
            for position, kind in enumerate(kinds):
                if isinstance(kind, types.Array):
                    field = self._model(kind).get_field_position("meminfo")
                    null = arguments[position].type.elements[field](None)
                    arguments[position] = self.builder.insert_value(
                        arguments[position], null, field
                    )
        self.fnargs = arguments
        return arguments

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (address := self._element_address(value, index)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        dtype = self.typeof(value.name).dtype
        element = self.context.unpack_value(self.builder, dtype, address)
        return self.context.cast(self.builder, element, dtype, resty)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        if (address := self._element_address(target, index)) is None:
            return super().lower_setitem(target, index, value, signature)
        dtype = self.typeof(target.name).dtype
        element = self.context.cast(
            self.builder, self.loadvar(value.name), self.typeof(value.name), dtype
        )
        return self.context.pack_value(self.builder, dtype, element, address)

    def _element_address(self, array: Any, index: Any) -> Any:
        """The address of one number in a C-contiguous array; None for any other indexing."""
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        axes = list(index_kind) if is_tuple else [index_kind]
        if not (
            isinstance(kind, types.Array)
            and isinstance(kind.dtype, types.Number | types.Boolean)
            and (kind.layout, kind.aligned, kind.ndim) == ("C", True, len(axes))
            and all(isinstance(axis, types.Integer) for axis in axes)
            and not self.context.enable_boundscheck
        ):
            return None
        builder, model = self.builder, self._model(kind)
        struct, indices = self.loadvar(array.name), self.loadvar(index.name)
        shape = model.get_field_position("shape")
        sizes = [builder.extract_value(struct, [shape, k]) for k in range(kind.ndim)]
        values = cgutils.unpack_tuple(builder, indices, kind.ndim) if is_tuple else [indices]
        offset = None
        for k, (axis, value) in enumerate(zip(axes, values, strict=True)):
            if isinstance(axis, types.IntegerLiteral) and axis.literal_value >= 0:
                term = sizes[k].type(axis.literal_value)
            else:
                term = self.context.cast(builder, value, axis, types.intp)
                if axis.signed:  # a negative index counts from the end
                    is_negative = builder.icmp_signed("<", term, term.type(0))
                    term = builder.select(is_negative, builder.add(term, sizes[k]), term)
            if later := sizes[k + 1 :]:
                term = builder.mul(term, reduce(builder.mul, later))
            offset = term if offset is None else builder.add(offset, term)
        return builder.gep(model.get(builder, struct, "data"), [offset])

    def _model(self, kind: Any) -> Any:
        return self.context.data_model_manager[kind]


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class Lowering(typed_passes.NativeLowering):
    """The pass that replaces numba's `NativeLowering`."""

    _name = __name__
    lowering_class = _Lower
