"""The change between two results."""

from .api import compare

__all__ = ["compare"]
