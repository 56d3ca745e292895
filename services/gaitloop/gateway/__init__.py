"""The only service that touches a device. It runs the servo loop and enforces the limits itself."""
