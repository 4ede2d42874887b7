"""The persistence of whole fields."""

from .api import recurrence

__all__ = ["recurrence"]
