"""The generalized Pareto distribution of the excesses over a threshold."""
