"""The wearer's body in the device: where the feet are, and how to stand, sit and rise within limits."""
