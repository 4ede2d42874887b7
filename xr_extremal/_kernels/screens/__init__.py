"""Tests for what breaks the assumption of one stationary distribution."""
