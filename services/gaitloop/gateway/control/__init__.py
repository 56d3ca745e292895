"""Control modes: how firmly each joint is led to its target. Plain objects with no I/O."""
