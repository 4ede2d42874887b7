"""Read a call's arguments, so that each is checked, recorded, and never silently ignored."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from .._kernels.jit import Floats
from .block_argument import block_lengths
from .checks import choice, is_list, one_or_more, probability, real_number, whole_number
from .time_axis import TimeAxis

_Value = TypeVar("_Value")


class Request:
    """The arguments not yet used, and what the used ones mean for the output."""

    def __init__(self, function: str, axis: TimeAxis, arguments: Mapping[str, Any]) -> None:
        self.function = function
        self.axis = axis
        self._unused = {name: value for name, value in arguments.items() if value is not None}
        self.settings: dict[str, Any] = {}  # become attrs
        self.sweeps: dict[str, list[Any]] = {}  # lists, for each of whose values all is redone
        self.coords: dict[str, Any] = {}  # new coordinates: a list, or a scalar
        self.maps: dict[str, xr.DataArray] = {}
        self.notes: list[str] = []
        self.sign = 1.0

    def peek(self, name: str) -> Any:
        return self._unused.get(name)

    def take(self, name: str, default: Any, check: Callable[[str, Any], _Value]) -> _Value:
        value = self.settings[name] = check(name, self._unused.pop(name, default))
        return value

    def choose(self, name: str, *choices: str) -> str:
        """Take one of the choices, by default the first."""
        return self.take(name, choices[0], lambda name, value: choice(name, value, choices))

    def integer(self, name: str, default: int, least: int, most: int) -> int:
        return self.take(name, default, lambda name, value: whole_number(name, value, least, most))

    def sweep(self, name: str, default: Any, check: Callable[[str, Any], Any]) -> None:
        given = self._unused.pop(name, default)
        self._add_sweep(name, given, one_or_more(name, given, check))

    def _add_sweep(self, name: str, given: Any, values: list[Any]) -> None:
        self.sweeps[name] = values
        if is_list(given):
            self.coords[name] = values
        else:
            self.settings[name] = values[0]

    def sweep_or_map(self, name: str, check: Callable[[str, Any], float]) -> None:
        """Take a number, a list or a DataArray. NaN in a DataArray marks a cell to leave out."""
        given = self.peek(name)
        if not isinstance(given, xr.DataArray):
            self.sweep(name, None, check)
            return
        if self.axis.dim in given.dims:
            raise ValueError(
                f"{name} cannot vary along the time dimension {self.axis.dim!r}. For a moving "
                "threshold, subtract it from the data or use deseasonalize()."
            )
        if given.dtype.kind not in "iuf":
            raise TypeError(f"{name} must hold real numbers, not {given.dtype}.")
        if given.chunks is None and np.isfinite(given.values).any():
            finite = given.values[np.isfinite(given.values)]
            check(name, finite.min())
            check(name, finite.max())
        self.maps[name] = self._unused.pop(name)
        self.settings[name] = "per cell"

    def coordinate(self, name: str, dim: str, check: Callable[[str, Any], float]) -> Floats:
        """Take the values along a dimension that only some outputs have."""
        given = self._unused.pop(name)
        values = one_or_more(name, given, check)
        self.coords[dim] = values if is_list(given) else values[0]
        return np.array(values)

    def tail(self) -> None:
        self.sign = 1.0 if self.choose("tail", "upper", "lower") == "upper" else -1.0

    def blocks(self) -> None:
        given = self._unused.pop("block", None)
        if given is None:
            raise ValueError(
                "block is required: a number of time steps such as block=20, or a duration such as "
                '"20D".'
            )
        self._add_sweep("block", given, block_lengths(given, self.axis))

    def max_missing(self, default: float) -> float:
        share = self.take("max_missing", default, real_number)
        if not 0 <= share < 1:
            raise ValueError(f"max_missing is a share of a block, from 0 to below 1, not {share}.")
        return share

    def threshold(self, required: bool) -> None:
        given = [n for n in ("threshold", "threshold_quantile") if self.peek(n) is not None]
        if len(given) > 1 or (required and not given):
            raise ValueError("Give exactly one of threshold and threshold_quantile.")
        if given == ["threshold"]:
            self.sweep_or_map("threshold", real_number)
        elif given:
            self.sweep_or_map("threshold_quantile", probability)
            self.note_wrong_tail("threshold_quantile", self.sweeps.get("threshold_quantile", []))

    def note_wrong_tail(self, name: str, probabilities: Any) -> None:
        if any(self.sign * (q - 0.5) < 0 for q in probabilities):
            tail, example = ("upper", 0.99) if self.sign > 0 else ("lower", 0.01)
            self.notes.append(
                f"{name} is P(X <= x), so some of its values lie outside the {tail} tail that is "
                f"analysed. Use values such as {example}, or change tail."
            )

    def finish(self, context: str) -> None:
        """Refuse whatever has not been taken."""
        if self._unused:
            names = " and ".join(self._unused)
            verb = "does" if len(self._unused) == 1 else "do"
            raise ValueError(f"{names} {verb} not apply to {context}. Leave that out of the call.")
