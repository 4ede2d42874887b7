"""The estimators of the extremal index, and their uncertainty."""
