"""What every public function does before it reads its arguments."""

import difflib
import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


def public(function: _Function) -> _Function:
    """Suggest the keyword that a caller may have meant."""
    names = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*args: Any, **keywords: Any) -> Any:
        for name in keywords.keys() - names:
            close = difflib.get_close_matches(name, names, 1)
            hint = f"Did you mean {close[0]!r}?" if close else f"It takes {', '.join(names[1:])}."
            raise TypeError(
                f"{function.__name__}() got an unexpected keyword argument {name!r}. {hint}"
            )
        return function(*args, **keywords)

    return cast(_Function, checked)


def require(name: str, value: object) -> None:
    if value is None:
        raise TypeError(f"{name} must be a number or a list of numbers, not None.")
