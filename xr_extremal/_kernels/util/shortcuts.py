"""Skip work that numba's compiler repeats, which is a third of a cold start.

This overrides private methods, so it applies only to the range of versions that the tests run on.
Later ones compile the usual way, to the same results.
"""

from collections.abc import Callable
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


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole kernel include these."""
        module.data_layout = self._codegen._data_layout


class _HelperLibrary(_Library):
    def finalize(self) -> None:
        """A helper's own copy never runs. Each kernel links, optimises and assembles it anyway."""
        self._finalized = True


class _KernelLibrary(_Library):
    def finalize(self) -> None:
        callees_first: dict[Any, None] = {}

        def visit(caller: Any) -> None:
            for library in caller._linking_libraries:
                if isinstance(library, _HelperLibrary) and library not in callees_first:
                    visit(library)
                callees_first[library] = None

        visit(self)
        # The linker takes only those functions that something has called so far.
        self._linking_libraries = list(reversed(callees_first))
        super().finalize()


def _with_room(call: Callable[[Any], Any], argument: Any) -> Any:
    """Call from a frame so large that Python sets aside room for many more.

    It otherwise maps and unmaps memory each time that the compiler's deep calls cross 16 kB.
    """
    return call(argument)


_with_room.__code__ = _with_room.__code__.replace(co_stacksize=1 << 16)


class _HelperCompiler(compiler.Compiler):  # type: ignore[misc]
    def new_library(self, generator: Any, name: str) -> Any:
        return _HelperLibrary(_NoMachineCode(generator), name)

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.typingctx = _RememberingTypes(state.typingctx)
        state.library = self.new_library(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)


class _KernelCompiler(_HelperCompiler):
    def new_library(self, generator: Any, name: str) -> Any:
        return _KernelLibrary(generator, name)

    def compile_extra(self, function: Any) -> Any:
        return _with_room(super().compile_extra, function)


#: Options for numba's decorators.
FOR_KERNELS: dict[str, Any] = {"pipeline_class": _KernelCompiler} if _TESTED else {}
FOR_HELPERS: dict[str, Any] = {"pipeline_class": _HelperCompiler} if _TESTED else {}
