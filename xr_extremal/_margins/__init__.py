"""Making a record stationary."""
