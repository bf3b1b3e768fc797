"""numba's compiler pipeline, without the work that it repeats or that no kernel needs.

By default numba gives every function a wrapper for Python, optimises it and generates its machine
code, and then optimises and generates it again inside each caller. Here a subroutine stays LLVM IR
until a kernel links it.
"""

from typing import Any, ClassVar

import llvmlite.binding as llvm
from numba.core import codegen, compiler, typed_passes

from .lowering import Lowering

_WRAPPER = "_ZN7cpython"  # how the mangled name of a wrapper for Python begins


class _Library(codegen.JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        """A wrapper is not optimised: it has more code than most kernels, and runs once a call."""
        for function in module.functions:
            if function.name.startswith(_WRAPPER):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """numba would also build a pass manager for each mere declaration."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration and not function.name.startswith(_WRAPPER):
                manager, builder = self._codegen._function_pass_manager()
                manager.run(function, builder)


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """With internal linkage, LLVM drops a subroutine's unused arguments, such as strides.

        It is renamed, or the JIT would give it to later callers of the original signature.
        Reference counting must keep its names, by which numba prunes it.
        """
        for function in self._final_module.functions:
            is_linked = function.linkage == llvm.Linkage.linkonce_odr
            if is_linked and not function.name.startswith("NRT"):
                function.linkage, function.name = llvm.Linkage.internal, f"{function.name}.internal"
        super()._optimize_final_module()


class _SubroutineLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        """Generate no machine code."""
        self._finalized = True


class _TypingContext:
    """numba's typing context, with each operator resolved only once for the same operand types."""

    _signatures: ClassVar[dict[tuple[Any, ...], Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        operation = getattr(function, "typing_key", function)
        if keywords or getattr(operation, "__module__", None) != "_operator":
            return self._context.resolve_function_type(function, args, keywords)
        if (key := (function, *args)) not in self._signatures:
            self._signatures[key] = self._context.resolve_function_type(function, args, keywords)
        return self._signatures[key]


class KernelPipeline(compiler.Compiler):
    """Compiles a function for Python to call."""

    _library_class: ClassVar[type[_Library]] = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.typingctx = _TypingContext(state.typingctx)
        state.library = self._library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (manager,) = super().define_pipelines()
        manager.passes = [
            (Lowering if step is typed_passes.NativeLowering else step, description)
            for step, description in manager.passes
        ]
        manager.finalize()
        return [manager]


class SubroutinePipeline(KernelPipeline):
    """Compiles a function for kernels to link. Python must never call its dispatcher."""

    _library_class = _SubroutineLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = self.state.flags.no_cpython_wrapper = True
        # numba finds a callee by its entry point, which must be a built-in function of its own.
        result = super().compile_extra(function)._replace(entry_point=object().__dir__)
        context = result.target_context
        context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result
