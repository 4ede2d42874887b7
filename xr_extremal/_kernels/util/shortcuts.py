"""Skip work that numba's compiler repeats, which is a third of a cold start.

This overrides private methods, so it applies only to the range of versions that the tests run on.
Later ones compile the usual way, to the same results.
"""

from typing import Any, ClassVar

import numba
from numba import types
from numba.core import codegen, compiler

_TESTED = (0, 61) <= numba.version_info.short <= (0, 68)
_PLAIN = (types.Number, types.Boolean, types.Array, types.SliceType, types.UniTuple)


class _Proxy:
    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


class _RememberingTypes(_Proxy):
    """numba tries dozens of rules for each operator, anew on every pass over every function."""

    _known: ClassVar[dict[Any, Any]] = {}

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        source = getattr(getattr(function, "typing_key", None), "__module__", None)
        if keywords or source != "_operator" or not all(isinstance(a, _PLAIN) for a in args):
            return self._real.resolve_function_type(function, args, keywords)
        if (key := (function, *args)) not in self._known:
            self._known[key] = self._real.resolve_function_type(function, args, keywords)
        return self._known[key]


class _NoMachineCode(_Proxy):
    """Stands in for the code generator, whose engine never sees a helper."""

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _KernelLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module include these."""
        module.data_layout = self._codegen._data_layout


class _HelperLibrary(_KernelLibrary):
    """A helper's own copy never runs. Each kernel optimises and assembles the one that it holds."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def new_library(self, generator: Any, name: str) -> Any:
        return _KernelLibrary(generator, name)

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.typingctx = _RememberingTypes(state.typingctx)
        state.library = self.new_library(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)


class _HelperCompiler(_KernelCompiler):
    def new_library(self, generator: Any, name: str) -> Any:
        return _HelperLibrary(_NoMachineCode(generator), name)


#: Options for numba's decorators.
FOR_KERNELS: dict[str, Any] = {"pipeline_class": _KernelCompiler} if _TESTED else {}
FOR_HELPERS: dict[str, Any] = {"pipeline_class": _HelperCompiler} if _TESTED else {}
