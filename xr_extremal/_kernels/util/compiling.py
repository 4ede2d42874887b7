"""What happens while numba compiles a kernel of this package."""

import gc
import sys
from typing import Any

from numba.core import event

_PACKAGE = __name__.partition(".")[0]


class _Listener(event.Listener):  # type: ignore[misc]
    """numba compiles under a lock, so these calls never overlap."""

    def __init__(self) -> None:
        self._depth = 0
        self._announced = self._collecting = False

    def on_start(self, started: Any) -> None:
        if self._depth or _is_ours(started):
            self._depth += 1
        if self._depth == 1:
            if not self._announced and _is_interactive():
                self._announced = True
                print(
                    f"{_PACKAGE} is compiling its kernels; later runs reuse them.", file=sys.stderr
                )
            # The compiler makes millions of objects, and searching them for garbage is slow.
            self._collecting = gc.isenabled()
            gc.disable()

    def on_end(self, ended: Any) -> None:
        if self._depth == 1 and self._collecting:
            if not gc.get_freeze_count():  # pass them on to the generation that is seldom searched
                gc.freeze()
                gc.unfreeze()
            gc.enable()
        self._depth = max(self._depth - 1, 0)


def _is_ours(compiled: Any) -> bool:
    function = getattr(compiled.data.get("dispatcher"), "py_func", None)
    return str(getattr(function, "__module__", "")).startswith(f"{_PACKAGE}.")


def _is_interactive() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


def watch_compiler() -> None:
    event.register("numba:compile", _Listener())
