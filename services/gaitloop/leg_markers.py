"""The markers that say how the exoskeleton moves the legs. Acquisition writes them; decoders read them."""

STRIDE_PHASES = {"stride/0": 0.0, "stride/25": 0.25, "stride/50": 0.5, "stride/75": 0.75}
"""Each is placed where the gait passes that share of a stride since the right heel strike."""
LEGS_MOVING, LEGS_STILL = "legs/moving", "legs/still"
"""Placed where the legs set off, and where they stand again."""
LEG_MARKERS = frozenset({*STRIDE_PHASES, LEGS_MOVING, LEGS_STILL})
