"""The change between two results."""
