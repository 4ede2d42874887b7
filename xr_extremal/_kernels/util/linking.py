"""Compile helpers only as far as their callers need.

numba optimises every function and makes machine code for it, and then does both again inside each
caller. No helper's own copy is ever run, so skipping that saves a third of a cold start. This
overrides private methods, and so is kept to the versions of numba that the tests have run on.
"""

from typing import Any

import numba
from numba.core import codegen, compiler

_TESTED = (0, 61) <= numba.version_info.short <= (0, 68)


class _NoMachineCode:
    """Stands in for the code generator, whose engine never sees the helper."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _LinkOnlyLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _LinkOnlyCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        generator = _NoMachineCode(self.state.targetctx.codegen())
        self.state.library = _LinkOnlyLibrary(generator, function.__qualname__)
        return super().compile_extra(function)


LINK_ONLY: dict[str, Any] = {"pipeline_class": _LinkOnlyCompiler} if _TESTED else {}
