"""The extremal index θ: its estimators, their errors, the choice of block, and its trend."""
