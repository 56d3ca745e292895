"""A menu driven by the P300 response to flashes."""
