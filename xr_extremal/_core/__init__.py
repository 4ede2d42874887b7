"""Values in, chunks and tiles, labels out. Nothing here knows a model."""
