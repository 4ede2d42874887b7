"""The kinds of argument. Each argument is declared once, beside the model that reads it.

Its declaration is all that the checks, the lower tail, the attributes and ``compare`` go by.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from .._arrays import Floats, Mask
from .._checks import boolean, choice, probability, real_number, whole_number
from .outputs import Output

_Value = TypeVar("_Value")
Rule = Callable[[Floats], Mask]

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
    rule: Rule = np.isfinite  # the check, for arrays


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
