"""Plots. matplotlib is imported when one is drawn."""

from .methods import Plots

__all__ = ["Plots"]
