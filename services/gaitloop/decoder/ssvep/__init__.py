"""Steady-state responses to flickering lights (SSVEP) or vibrating tactors (SSSEP)."""
