"""Decoders: training them, storing them, and running them on a file or a live stream."""
