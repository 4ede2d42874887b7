"""The persistence of whole fields."""
