"""Stands in front of every decoder: checks the signal against the person's calibration, and repairs it."""
