"""Options: a call's arguments once they are checked, as a frozen dataclass for each function.

A field of None does not apply to the call. A plain value becomes an attribute of the result, a
``Setting`` brings what it holds, and other ``Options`` bring their fields.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .arguments import DECLARED, Arguments, RowArgument
from .call import Call
from .fields import Field
from .outputs import Output
from .watches import Watch

Attribute = bool | int | float | str | list[float]


class Coordinate(NamedTuple):
    """A new one in the result."""

    values: Any  # a list, or a scalar
    output: Output


@dataclass(frozen=True, kw_only=True)
class Setting:
    """An option that is more than an attribute."""

    attribute: Attribute | None = None
    #: Values of row arguments. The whole analysis is repeated for each combination.
    sweeps: Mapping[RowArgument, list[float]] = field(default_factory=dict)
    coords: Mapping[str, Coordinate] = field(default_factory=dict)
    arrays: tuple[Field, ...] = ()
    notes: tuple[str, ...] = ()
    watches: tuple[Watch, ...] = ()
    #: Levels that came with units of their own, by the name of their argument.
    converted: Mapping[str, xr.DataArray] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Options:
    notes: tuple[str, ...] = ()  # doubts about the call as a whole

    def items(self) -> Iterator[tuple[str, Setting]]:
        """Each option that applies, by name."""
        for name, value in ((one.name, getattr(self, one.name)) for one in fields(self)):
            if isinstance(value, Options):
                yield from value.items()
            elif isinstance(value, Setting):
                yield name, value
            elif name == "notes":
                yield name, Setting(notes=value)
            elif value is not None:
                yield name, Setting(attribute=value)

    @property
    def attributes(self) -> dict[str, Attribute]:
        return {name: one.attribute for name, one in self.items() if one.attribute is not None}

    @property
    def together(self) -> Setting:
        """All else that the options bring, in the order of their fields."""
        settings = [setting for _, setting in self.items()]
        return Setting(
            sweeps={key: value for one in settings for key, value in one.sweeps.items()},
            coords={key: value for one in settings for key, value in one.coords.items()},
            arrays=tuple(array for one in settings for array in one.arrays),
            notes=tuple(note for one in settings for note in one.notes),
            watches=tuple(watch for one in settings for watch in one.watches),
            converted={key: value for one in settings for key, value in one.converted.items()},
        )


@dataclass(frozen=True, kw_only=True)
class SeriesOptions(Options):
    """How the record was read."""

    gaps: str
    time_dimension: str
    tail: str | None
    pool: str | None
    time_step: float | None  # seconds


def series_options(call: Call, with_step: bool = True) -> SeriesOptions:
    """``compare`` needs the step of a fit, to tell whether two blocks are equally long.

    On an uneven axis, it is the unit of the lengths in the result.
    """
    step = call.axis.step if with_step or call.axis.lacks_step else None
    return SeriesOptions(
        gaps=call.gaps,
        time_dimension=str(call.axis.dim),
        tail=call.tail,
        pool=" ".join(map(str, call.pool)) or None,
        time_step=None if step is None else float(f"{step:.6g}"),
    )


def refuse_unused(given: Arguments, options: Options, context: str) -> None:
    """An argument that became no option does not apply, and must not be ignored in silence."""
    used = dict(options.items())
    unused = [
        name
        for name, value in vars(given).items()
        if name not in used and not _is_left_out(name, value)
    ]
    if unused:
        verb = "does" if len(unused) == 1 else "do"
        raise ValueError(
            f"{' and '.join(unused)} {verb} not apply to {context}. Leave that out of the call."
        )


def _is_left_out(name: str, value: object) -> bool:
    off = isinstance(value, bool | np.bool_) and not value
    return value is None or (off and DECLARED[name].off_applies_anywhere)
