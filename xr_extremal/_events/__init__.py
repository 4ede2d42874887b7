"""Clusters of exceedances, the events that they make, and seasonal thresholds."""
