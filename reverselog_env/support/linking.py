"""Compiling a part only as far as the kernels that call it need.

Numba optimises every function together with all that it calls, and makes machine code of it. A
part never runs alone, so that work would only be repeated at each level above it.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class PartCompiler(Compiler):
    """Numba's compiler, leaving optimisation and machine code to the kernel."""

    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        self.state.library = _PartLibrary(codegen, function.__qualname__)
        return super().compile_extra(function)


class _PartLibrary(JITCodeLibrary):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Keep the code for callers to link, and leave no function to make machine code of."""
        code = self._final_module
        for function in code.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = llvm.Linkage.linkonce_odr
        self._shared_module = code
        # Numba writes each function's environment to a global, which must exist.
        kept = [str(found) for found in code.global_variables if "NumbaEnv" in found.name]
        header = str(self._codegen._create_empty_module(self.name))
        self._final_module = llvm.parse_assembly("\n".join([header, *kept]))
