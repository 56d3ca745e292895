"""The far ends of the hardware drivers, written from the protocols. They share no code with the drivers."""
