"""Whether θ changes with time or a covariate."""
