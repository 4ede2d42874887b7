"""θ together with the marginal quantiles that rest on it."""
