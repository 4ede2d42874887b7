"""Likelihoods of the tail, with the one solver and the one profiler that serve them all."""
