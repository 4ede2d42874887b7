"""The one route of warnings: a call gathers its notes, and ``warn`` gives them."""

import contextlib
import inspect
import pickle
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._arrays import Ints
from .._flags import Flag, describe
from .runtime import current_worker

_PACKAGE = Path(__file__).parents[1]


class ExtremalWarning(UserWarning):
    """A result is likely to mislead, or a job is unlikely to fit in memory."""


class Advice(NamedTuple):
    """How to warn about one variable's flags."""

    prefix: str
    warns: Flag
    special: Mapping[Flag, str]  # replaces the usual text

    def explain(self, flag: Flag) -> str:
        usual = f"{describe(flag).meaning}; {describe(flag).advice}"
        return f"{self.special.get(flag, usual)}."


def count_flags(flags: Ints, warns: Flag) -> dict[Flag, int]:
    """The number of results with each flag that warns. Land does not count."""
    raised = np.bitwise_or.reduce(flags, axis=None) & warns
    flags = flags[flags & Flag.NO_DATA == 0] if raised else flags
    counts = {flag: int(np.count_nonzero(flags & flag)) for flag in Flag if raised & flag}
    return {flag: count for flag, count in counts.items() if count}


def count_with_data(flags: Ints) -> int:
    return int(np.count_nonzero(flags & Flag.NO_DATA == 0))


def flag_notes(flag: xr.DataArray, advice: Advice) -> list[str]:
    """Count the doubtful results. Lazy flags are left alone."""
    if flag.chunks is not None:
        return []
    flags = flag.values
    return [
        f"{advice.prefix}{bit.name} in {count} of {count_with_data(flags)} results: "
        + advice.explain(bit)
        for bit, count in count_flags(flags, advice.warns).items()
    ]


@contextlib.contextmanager
def no_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ExtremalWarning)
        yield


def warn(notes: list[str], in_task: bool = False) -> None:
    """Give one warning at the caller's line. From a task on a cluster, it goes to the clients."""
    if not notes:
        return
    message = "\n".join(dict.fromkeys(notes))
    if in_task and (worker := current_worker()) is not None:
        # This is what distributed.warn sends, without its copy on the worker.
        event = {"message": pickle.dumps(message), "category": pickle.dumps(ExtremalWarning)}
        worker.log_event("warn", event)
        return
    level, frame = 1, inspect.currentframe()
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, ExtremalWarning, stacklevel=level)
