"""Stamps, calendars, segments, and how much of a year is sampled."""
