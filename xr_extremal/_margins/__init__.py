"""Making a record stationary."""

from .api import deseasonalize, stationarize
from .options import is_stationarized, longest_sound_block, percentile_notes

__all__ = [
    "deseasonalize",
    "is_stationarized",
    "longest_sound_block",
    "percentile_notes",
    "stationarize",
]
