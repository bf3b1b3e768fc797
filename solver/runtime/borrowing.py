"""numba's compiler, but with array arguments borrowed from the caller, who keeps them alive.

numba counts references atomically whenever an array is sliced or passed on. That costs a kernel
which calls subroutines in its inner loop a tenth of its time.
"""

from typing import Any

from numba.core import compiler, compiler_machinery, lowering, typed_passes, types


class _Lower(lowering.Lower):
    def extract_function_arguments(self) -> list[Any]:
        """Give the arrays a null owner, unless one may outlive the call: LLVM prunes the counts."""
        self.fnargs = arguments = list(super().extract_function_arguments())
        kinds, models = self.fndesc.argtypes, self.context.data_model_manager
        others = [self.fndesc.restype, *(k for k in kinds if not isinstance(k, types.Array))]
        if any(models[kind].contains_nrt_meminfo() for kind in others):
            return arguments
        for k, kind in enumerate(kinds):
            if isinstance(kind, types.Array):
                null = self.context.get_constant_null(models[kind].get_type("meminfo"))
                arguments[k] = models[kind].set(self.builder, arguments[k], null, "meminfo")
        return arguments


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _BorrowingPass(typed_passes.NativeLowering):
    _name = __name__
    lowering_class = _Lower


class BorrowingCompiler(compiler.Compiler):
    """For numba's `pipeline_class`."""

    def define_pipelines(self) -> list[Any]:
        (manager,) = super().define_pipelines()
        manager.passes = [
            (_BorrowingPass if step is typed_passes.NativeLowering else step, description)
            for step, description in manager.passes
        ]
        manager.finalize()
        return [manager]
