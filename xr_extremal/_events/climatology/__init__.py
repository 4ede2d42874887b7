"""Thresholds and means that follow the seasons."""
