"""Writes every message to MCAP."""
