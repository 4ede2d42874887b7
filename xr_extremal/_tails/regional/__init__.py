"""A prior for each cell's shape, learnt from its neighbours."""

from .api import regional_shape

__all__ = ["regional_shape"]
