"""Lab Streaming Layer: streams in, and decisions and gait out."""
