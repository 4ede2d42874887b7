"""The generalized extreme value distribution of block maxima."""

from .api import gev
from .covariate_means import block_means
from .model import GevModel, allow_for_pooling, block_groups
from .options import GevArguments, gev_model, read_gev_options

__all__ = [
    "GevArguments",
    "GevModel",
    "allow_for_pooling",
    "block_groups",
    "block_means",
    "gev",
    "gev_model",
    "read_gev_options",
]
