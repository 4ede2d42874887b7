"""Checks of single arguments, each with a message that names the argument and the rule."""

import numbers
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

MAX_LIST = 1000

_Item = TypeVar("_Item")


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    number = real_number(name, value, "a whole number")
    if not float(number).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value!r}.")
    if int(value) > most:
        raise ValueError(f"{name}={value!r} is over the limit of {most:,}.")
    return int(value)


def real_number(name: str, value: Any, kind: str = "a number") -> float:
    if getattr(value, "ndim", None) == 0:
        value = np.asarray(value)[()]
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be {kind}, not {value!r}.")
    if not np.isfinite(float(value)):
        raise ValueError(f"{name} must be finite, not {value!r}.")
    return float(value)


def probability(name: str, value: Any) -> float:
    number = real_number(name, value)
    if not 0 < number < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value!r}.")
    return number


def boolean(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def is_list(value: Any) -> bool:
    if isinstance(value, str | bytes):
        return False
    return isinstance(value, Sequence) or getattr(value, "ndim", 0) > 0


def one_or_more(name: str, value: Any, check: Callable[[str, Any], _Item]) -> list[_Item]:
    """Check a single value, or each of a list of distinct ones."""
    if not is_list(value):
        return [check(name, value)]
    if not 0 < len(value) <= MAX_LIST:
        raise ValueError(f"{name} has {len(value):,} values; the limit is 1 to {MAX_LIST:,}.")
    items = [check(name, item) for item in value]
    if len(set(items)) < len(items):
        raise ValueError(f"{name} has a value twice: {items}.")
    return items
