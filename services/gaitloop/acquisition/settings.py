"""What can be set on the acquisition service."""

from pydantic import Field

from gaitloop.runtime.settings import Section, Settings


class SubjectSettings(Section):
    """The simulated subject."""

    difficulty: float = Field(default=0.3, ge=0, le=1)
    """How hard it is to decode: 0 is easy and 1 is near chance."""
    seed: int = Field(default=0, ge=0, lt=2**32)
    """Picks the person: rhythms, their place on the scalp and reaction time."""
    eeg_channels: int = Field(default=20, ge=4, le=128)
    """Electrodes, those over the foot area first. Two EOG channels are added."""
    rate_hz: int = Field(default=256, ge=128, le=2048)
    """Samples a second."""


class AcquisitionSettings(Settings):
    locked_while_armed = frozenset({"source", "loop", "subject"})

    source: str = Field(default="sim", max_length=4096)
    """`sim`, `none` or `replay:FILE`. A relative FILE is in the data folder. Set it again to restart it."""
    loop: bool = False
    """Start a replay again when it ends."""
    subject: SubjectSettings = SubjectSettings()
    """The simulated subject of the source `sim`."""
