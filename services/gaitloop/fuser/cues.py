"""Alternating cues, as in the online evaluation of Do et al. 2013."""

from gaitloop_proto.messages import Cue

LEAD_IN_S = 2.0


def alternating_cue(elapsed_s: float, period_s: float) -> Cue:
    """A short idle lead-in, then walk and idle by turns."""
    index, into_s = divmod(elapsed_s - LEAD_IN_S + period_s, period_s)
    if elapsed_s < LEAD_IN_S:
        return Cue(label="idle", index=0, remaining_s=LEAD_IN_S - elapsed_s)
    return Cue(label="walk" if index % 2 else "idle", index=int(index), remaining_s=period_s - into_s)
