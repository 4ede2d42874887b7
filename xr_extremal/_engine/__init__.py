"""Takes values and options in, runs a model on tiles and chunks, and labels its results."""
