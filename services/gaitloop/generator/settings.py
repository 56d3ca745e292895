"""The generator's settings."""

from pydantic import Field

from gaitloop.runtime.settings import Settings


class GeneratorSettings(Settings):
    locked_while_armed = frozenset({"profile"})

    profile: str | None = Field(default=None, min_length=1, max_length=1024)
    """A gait profile from `gaitloop gait learn`, relative to the data folder; null for the built-in one."""
    acceleration_kmh_s: float = Field(default=1.0, ge=0.1, le=2.0)
    """The most that the speed changes in a second while walking. A stop does not wait for it."""
    step_duration_s: float = Field(default=6.0, ge=2.5, le=12.0)
    """The time for one right and one left step on request, from standing to standing."""
