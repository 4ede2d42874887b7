"""How a model describes its output variables and coordinates."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from .._flags import Flag
from .units import temperature_metadata


class DataUnits(Enum):
    """Ways in which a variable takes the units of the data."""

    LEVEL = auto()  # a point on the data's scale
    SHIFT = auto()  # a signed distance along it
    SPREAD = auto()  # an unsigned distance


@dataclass(frozen=True)
class Output:
    long_name: str
    units: str | DataUnits | None = "1"
    dtype: type = np.float64
    dims: tuple[str, ...] = ()  # its own, besides those of the cells and the lists
    attrs: Mapping[str, Any] = field(default_factory=dict)
    #: For a limit of a level, the other limit, which takes its place in the lower tail.
    opposite: str | None = None
    #: Whether it keeps its value in a cell that is constant.
    always_known: bool = False

    @property
    def signed(self) -> bool:
        """Whether it changes sign with the data."""
        return self.units in (DataUnits.LEVEL, DataUnits.SHIFT)

    def attributes(self, data_attrs: Mapping[Any, Any]) -> dict[str, Any]:
        units = data_attrs.get("units") if isinstance(self.units, DataUnits) else self.units
        known = {} if units is None else {"units": units}
        if isinstance(self.units, DataUnits):
            known |= temperature_metadata(data_attrs, self.units is not DataUnits.LEVEL)
        return {"long_name": self.long_name, **known, **self.attrs}


Outputs = dict[str, Output]


def count(long_name: str) -> Output:
    return Output(long_name, dtype=np.int32)


def with_se(name: str, output: Output, prefix: str | None = None) -> Outputs:
    units = DataUnits.SPREAD if isinstance(output.units, DataUnits) else output.units
    se = Output(f"standard error of the {output.long_name}", units, dims=output.dims)
    return {name: output, f"{name}_se" if prefix is None else f"{prefix}se": se}


def limits_of(output: Output, prefix: str) -> Outputs:
    return {
        prefix + side: replace(
            output,
            long_name=f"{side} limit of the {output.long_name}",
            opposite=prefix + other if output.signed else None,
        )
        for side, other in (("lower", "upper"), ("upper", "lower"))
    }


def with_limits(name: str, output: Output, prefix: str | None = None) -> Outputs:
    """A variable with its standard error and limits, whose names start with the prefix."""
    return with_se(name, output, prefix) | limits_of(
        output, f"{name}_" if prefix is None else prefix
    )


FLAG = Output(
    "quality flags",
    None,
    np.int32,
    attrs={
        "flag_masks": np.array([flag.value for flag in Flag], np.int32),
        "flag_meanings": " ".join(str(flag.name).lower() for flag in Flag),
    },
)
