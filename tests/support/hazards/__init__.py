"""Hazards that were mended, and the means to put each back in a copy of the source."""
