"""Thresholds and means that follow the seasons."""

from .api import climatology

__all__ = ["climatology"]
