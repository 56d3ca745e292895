"""Detects an attempt to move (López-Larraz et al. 2016, section 2.6)."""
