"""Results in a form for reports."""

from .api import table

__all__ = ["table"]
