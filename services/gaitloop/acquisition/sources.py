"""From the text of the setting `source` to an open source."""

from pathlib import Path

from gaitloop.acquisition.replay import ReplaySource
from gaitloop.acquisition.settings import AcquisitionSettings
from gaitloop.acquisition.simulated import SimulatedSource
from gaitloop.acquisition.source import NoSource, Source
from gaitloop.errors import UserError

_CHOICES = "Use sim, none or replay:FILE."


def open_source(settings: AcquisitionSettings, data_dir: Path, take: int = 1) -> Source:
    """`take` picks the noise of a simulated subject."""
    kind, _, target = settings.source.partition(":")
    if settings.source == "none":
        return NoSource()
    if settings.source == "sim":
        return SimulatedSource(settings.subject, take)
    if kind == "replay" and target:
        return ReplaySource(data_dir / target, settings.loop)
    if kind in ("lsl", "brainflow"):
        raise UserError(f"This version of gaitloop cannot read {kind} sources. {_CHOICES}")
    raise UserError(f"{settings.source!r} is not a source. {_CHOICES}")


def settings_used(settings: AcquisitionSettings) -> set[str]:
    """The settings that restart this source when they are set."""
    return {"source", "subject" if settings.source == "sim" else "loop"}
