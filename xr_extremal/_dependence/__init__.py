"""Which extremes come together: those of two series, or of one series at different times."""

from .api import bunching, extremogram, tail_dependence

__all__ = ["bunching", "extremogram", "tail_dependence"]
