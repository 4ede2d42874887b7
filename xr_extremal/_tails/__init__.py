"""Distributions for the tail, and the levels and periods that follow from them."""
