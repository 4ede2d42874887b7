"""Arguments as the caller gives them, and their declarations.

Each argument is declared once, in its topic. Its declaration is all that the checks, the lower tail
and ``compare`` go by.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, fields
from enum import Enum, auto
from functools import partial
from typing import Any, Generic, TypeVar, cast

import numpy as np

from .._arrays import Floats, Mask
from .._checks import boolean, choice, probability, real_number, whole_number
from .outputs import Output

_Value = TypeVar("_Value")
Validity = Callable[[Floats], Mask]

DECLARED: dict[str, "Argument[Any]"] = {}


def as_given(name: str, value: Any) -> Any:
    """For an argument that its own reader checks."""
    return value


@dataclass(frozen=True, eq=False)
class Argument(Generic[_Value]):
    name: str
    check: Callable[[str, Any], _Value] = as_given
    default: Any = None
    _: KW_ONLY
    #: Whether it decides what is estimated, so that results which differ in it do not compare.
    defines_estimate: bool = True
    #: Whether False is true of every call, even of one to which the argument does not apply.
    off_applies_anywhere: bool = False
    #: The dimension that a list of its values adds to the result.
    dim: str | None = None

    def __post_init__(self) -> None:
        if DECLARED.setdefault(self.name, self) is not self:
            raise TypeError(f"The argument {self.name!r} is declared twice.")

    def read(self, given: Any, default: Any = None) -> _Value:
        """Check what was given, or else the default. ``default`` replaces the declared one."""
        if given is None:
            given = self.default if default is None else default
        return self.check(self.name, given)

    def read_optional(self, given: Any) -> _Value | None:
        return None if given is None else self.read(given)

    def choose(self, given: Any, *choices: str) -> str:
        """For an argument whose choices depend on the call. The first is the default."""
        return choice(self.name, choices[0] if given is None else given, choices)


class Kind(Enum):
    """What numbers stand for, which says how they are turned to describe the upper tail."""

    STEPS = auto()  # a length of time
    LEVEL = auto()  # in the data's units
    PROBABILITY = auto()  # P(X <= x)
    NUMBER = auto()  # the same for both tails
    COVARIATE = auto()
    FLAG = auto()  # bits that the data brings along


@dataclass(frozen=True, eq=False, kw_only=True)
class RowArgument(Argument[float]):
    """One that may be a list or differ by cell. A model finds its values in a ``Spec``."""

    kind: Kind
    output: Output  # describes a list of its values
    is_valid: Validity = np.isfinite  # the check, for arrays


@dataclass(frozen=True)
class Default:
    """Stands in a signature for an argument that was left out, and shows its usual value."""

    value: object

    def __repr__(self) -> str:
        return repr(self.value)


def default(value: _Value) -> _Value:
    """Unlike the value itself, this is no error in a call to which the argument does not apply."""
    return cast(_Value, Default(value))


@dataclass(frozen=True, kw_only=True)
class Arguments:
    """What a caller gave, unchecked. None means that an argument was left out."""

    def __post_init__(self) -> None:
        for one in fields(self):
            if isinstance(getattr(self, one.name), Default):
                object.__setattr__(self, one.name, None)


def one_of(*choices: str) -> Callable[[str, Any], str]:
    return partial(choice, choices=choices)


def between(least: int, most: int) -> Callable[[str, Any], int]:
    return partial(whole_number, least=least, most=most)


def switch(name: str, default: bool, **traits: bool) -> Argument[bool]:
    return Argument(name, boolean, default, **traits)  # type: ignore[arg-type]


def fraction(name: str, default: float) -> Argument[float]:
    """A probability that says how a result is reported."""
    return Argument(name, probability, default, defines_estimate=False)


def level_argument(name: str, output: Output) -> RowArgument:
    return RowArgument(name, real_number, kind=Kind.LEVEL, output=output, dim=name)


TAIL = Argument("tail", one_of("upper", "lower"), "upper")
GAPS = Argument("gaps", one_of("split", "ignore"), "split", defines_estimate=False)
POOL: Argument[Any] = Argument("pool", defines_estimate=False)
SEED = Argument("seed", between(0, 2**63 - 1), 0, defines_estimate=False)
LEVEL = fraction("level", 0.95)
FDR = fraction("fdr", 0.1)
