"""Turns a source into counted, timed chunks of samples, and reports their quality."""
