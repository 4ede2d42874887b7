"""The generalized Pareto distribution of the excesses over a threshold."""

from .api import gpd
from .options import GpdArguments, gpd_model, plan_gpd, read_gpd_options

__all__ = ["GpdArguments", "gpd", "gpd_model", "plan_gpd", "read_gpd_options"]
