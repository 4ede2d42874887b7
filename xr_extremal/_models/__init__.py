"""One file per subject, with its arguments, its outputs and its fit."""
