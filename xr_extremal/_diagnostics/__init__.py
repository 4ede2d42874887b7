"""Rules that flag a doubtful result."""
