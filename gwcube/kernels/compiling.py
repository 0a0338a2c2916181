"""A shorter way through numba's compiler.

Left alone, numba optimizes each function three times and makes machine code of it, and does all that again in each
function that calls it. Here only a whole kernel is optimized, once. These are numba's private hooks: where a version
lacks one, compiling takes its usual time.
"""

from typing import Any

from numba.core import codegen, compiler

_HOOKS = ("_optimize_functions", "_optimize_final_module", "_get_module_for_linking")


class _KernelCode(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager(loop_vectorize=False, slp_vectorize=False)
        passes.run(self._final_module, builder)


class _StepCode(_KernelCode):
    def _optimize_final_module(self) -> None:
        """Keep a copy for the kernels that call it, and make no machine code of its own."""
        self._shared_module = self._final_module.clone()
        for module, linkage in ((self._shared_module, "linkonce_odr"), (self._final_module, "available_externally")):
            for function in module.functions:
                if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
                    function.linkage = linkage


def _compiler(code: Any) -> Any:
    class Compiler(compiler.Compiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = code(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    has_hooks = all(hasattr(codegen.JITCodeLibrary, hook) for hook in _HOOKS)
    has_passes = hasattr(codegen.JITCPUCodegen, "_module_pass_manager")
    return Compiler if has_hooks and has_passes else compiler.Compiler


KernelCompiler, StepCompiler = _compiler(_KernelCode), _compiler(_StepCode)
