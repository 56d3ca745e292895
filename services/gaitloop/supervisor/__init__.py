"""Grants and withdraws permission to move, and latches faults."""
