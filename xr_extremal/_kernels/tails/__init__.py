"""Extreme value distributions: their fits, levels and limits."""
