"""Compile a routine only as far as linking it into a kernel needs.

Numba optimises each function with all its callees and makes machine code of it, and does so again
for each caller. A routine's own machine code never runs; leaving it out halves a first call's wait.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# This overrides private methods, so a later Numba compiles in its own way until it has been tried.
_LAST_NUMBA_TRIED = (0, 68)


class _CodegenWithoutEngine:
    """There is no machine code, in which Numba would store a pointer to the environment."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, _name: str, _environment: object) -> None:
        pass


class _LibraryForLinking(JITCodeLibrary):
    @property
    def codegen(self) -> _CodegenWithoutEngine:
        return _CodegenWithoutEngine(self._codegen)

    def get_pointer_to_function(self, _name: str) -> int:
        return 0

    def _optimize_functions(self, ll_module: Any) -> None:
        # Numba also builds a pipeline for each function that is only declared.
        ll_module.data_layout = self._codegen._data_layout
        for function in ll_module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _CompilerForLinking(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _LibraryForLinking(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


def routine_compiler() -> Any:
    """Return the class with which Numba should compile a routine."""
    if numba.version_info.short <= _LAST_NUMBA_TRIED:
        return _CompilerForLinking
    return Compiler
