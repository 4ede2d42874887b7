"""An event's chance and strength in two climates."""

from .api import attribution

__all__ = ["attribution"]
