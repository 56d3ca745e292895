"""Intents and operator commands to one target for the legs."""
