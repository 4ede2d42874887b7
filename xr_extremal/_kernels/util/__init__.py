"""Compiling, sorting, random streams and small linear algebra."""
