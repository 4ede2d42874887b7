"""Tell the user, once, why a call stands still.

One kernel compiles in a moment, so a wait is the sum over kernels that follow each other closely.
"""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import monotonic

# Longer than a first `theta` takes, and short of where a person suspects that the call has hung.
PATIENCE_SECONDS = 4.0


@dataclass
class _Wait:
    seconds: float = 0.0
    last_end: float = 0.0
    announced: bool = False


_wait = _Wait()


@contextmanager
def compiling() -> Iterator[None]:
    """Count the time spent in here, and speak up as soon as the wait grows long."""
    start = monotonic()
    if start - _wait.last_end > PATIENCE_SECONDS:
        _wait.seconds = 0.0
    alarm = threading.Timer(PATIENCE_SECONDS - _wait.seconds, _announce)
    alarm.start()
    try:
        yield
    finally:
        alarm.cancel()
        alarm.join()
        _wait.last_end = monotonic()
        _wait.seconds += _wait.last_end - start
        if _wait.seconds > PATIENCE_SECONDS:  # the compiler may have kept the alarm from running
            _announce()


def _announce() -> None:
    # Where logging is not set up, Python prints a warning, and nothing less, to standard error.
    if not _wait.announced:
        _wait.announced = True
        logging.getLogger("xr_extremal").warning(
            "xr_extremal is compiling its kernels; later runs read them from a cache."
        )
