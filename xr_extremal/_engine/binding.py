"""Turn a function of the data into a method of an accessor."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

import xarray as xr

from .public import without_types

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result", covariant=True)
# In a docstring: the entry for ``data``, or its name at the head of a shared one.
_DATA_ENTRY = re.compile(r"^(?:data|result) : .*\n(?:    .*\n)*|^(?:data|before), ", re.MULTILINE)


class _TakesData(Protocol[_Arguments, _Result]):
    def __call__(
        self, data: Any, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> _Result: ...


class Bound:
    def __init__(self, data: xr.DataArray | xr.Dataset | xr.DataTree) -> None:
        self._data = data


def as_method(
    function: _TakesData[_Arguments, _Result], name: str | None = None
) -> Callable[Concatenate[Any, _Arguments], _Result]:
    """The function as a method, with its signature and docstring but for ``data``."""

    @functools.wraps(function)
    def method(self: Bound, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        return function(self._data, *args, **kwargs)

    data, *rest = without_types(inspect.signature(function)).parameters.values()
    method.__signature__ = inspect.Signature([data.replace(name="self"), *rest])  # type: ignore[attr-defined]
    method.__doc__ = _DATA_ENTRY.sub("", inspect.getdoc(function) or "")
    method.__name__ = method.__qualname__ = name or method.__name__
    return method
