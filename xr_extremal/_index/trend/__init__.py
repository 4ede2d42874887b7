"""Whether θ changes with time or a covariate."""

from .api import theta_trend

__all__ = ["theta_trend"]
