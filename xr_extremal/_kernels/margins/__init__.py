"""Transformations that make a record stationary."""
