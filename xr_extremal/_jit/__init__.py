"""Compiling kernels, and their cache."""
