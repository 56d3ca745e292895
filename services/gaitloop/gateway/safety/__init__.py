"""What may be written to a device, and when. Plain objects: no I/O, and time is an argument."""
