"""Intensity, duration and frequency: one model for the maxima of several durations."""

from .api import idf
from .options import DURATION, observed_intensities

__all__ = ["DURATION", "idf", "observed_intensities"]
