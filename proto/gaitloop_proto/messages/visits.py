"""What the console knows: the visit in progress, and what the participant's display has shown."""

from typing import Literal

from pydantic import Field

from gaitloop_proto.base import Message, Name
from gaitloop_proto.messages.fittings import Fitting


class VisitState(Message):
    """The recorder gives each visit files of its own. No message names the participant."""

    visit: Name | None
    """The id of the visit in progress, or null."""
    wearer_key: str | None = Field(default=None, max_length=64)
    """The same in all visits of one participant, so that the time walked follows the person."""
    fitting: Fitting | None = None
    """The participant's, if they have one. Services keep it in memory only, so it ends with the visit."""
    fitting_id: str = Field(default="", max_length=128)
    """The visit's id and the fitting's number in the participant's history; empty with no fitting."""
    is_confirmed: bool = False
    """The operator has confirmed this fitting in this visit."""


class DisplayState(Message):
    """Sent while a participant's display is drawing. Markers then wait for its `Shown`."""

    refresh_hz: float = Field(ge=0, le=1000)
    """The screen's measured refresh rate."""
    dropped_frames: int = Field(ge=0)
    """Since the display was started."""


class Shown(Message):
    """At `cause_time_s` a cue or a stimulus reached the screen, or a burst reached a tactor."""

    kind: Literal["cue", "stimulus", "heel", "forefoot"]
    """What was shown or felt."""
    number: int = Field(ge=0)
    """The cue's `index`, or the stimulus's `seq`."""
