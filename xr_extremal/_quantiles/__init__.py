"""θ together with the marginal quantiles that rest on it."""

from .api import fit, marginal_quantile

__all__ = ["fit", "marginal_quantile"]
