"""From recordings to a model: what all kinds of decoder share."""

import itertools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gaitloop.decoder.binding import find_columns
from gaitloop.decoder.guard.training import with_record, without_stride_artifact
from gaitloop.decoder.kinds import Kind, find_kind
from gaitloop.decoder.model import Model
from gaitloop.errors import UserError
from gaitloop.files.channels import listed
from gaitloop.files.recording import Recording

Progress = Callable[[float], None]
"""Is told the share of the work that is done, from 0 to 1."""


@dataclass(frozen=True)
class TrainingJob:
    kind: str
    method: str
    recordings: Sequence[Recording]
    """All at one rate, with the same channels in the same order."""
    labels: Mapping[str, Sequence[str]]
    options: Mapping[str, Any]
    progress: Progress

    @property
    def rate_hz(self) -> float:
        return self.recordings[0].rate_hz

    @property
    def channels(self) -> list[str]:
        return [channel.name for channel in self.recordings[0].channels]

    def classes_by_annotation(self, classes: Sequence[str]) -> dict[str, str]:
        """The class that each annotation stands for. Refuses a class that no recording has."""
        if unknown := [name for name in self.labels if name not in classes]:
            raise UserError(f"{self.kind} has no class {unknown[0]!r}; its classes are {listed(classes)}.")
        found = Counter(note.label for recording in self.recordings for note in recording.annotations)
        meanings: dict[str, str] = {}
        for name in classes:
            for wanted in self.labels.get(name, [name]):
                matches = [label for label in found if label.strip().casefold() == wanted.casefold()]
                if not matches:
                    counts = listed([f"{label} ({count})" for label, count in sorted(found.items())])
                    raise UserError(
                        f"No annotation {wanted!r} marks the class {name}. Annotations found: "
                        f"{counts}. Name the right one with --label {name}=ANNOTATION."
                    )
                for label in matches:
                    if meanings.setdefault(label, name) != name:
                        raise UserError(f"{label!r} cannot mark both {meanings[label]} and {name}.")
        return meanings


def train(
    kind: str,
    recordings: Sequence[Recording],
    *,
    method: str | None = None,
    labels: Mapping[str, str | Sequence[str]] | None = None,
    options: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Model:
    """`labels` gives a class the annotation or annotations that mark it, if not its own name."""
    declared = find_kind(kind)
    defaults = {option.name: option.default for option in declared.options}
    if unknown := sorted(set(options or {}) - set(defaults)):
        raise UserError(f"{kind} has no option {listed(unknown)}.")
    method = declared.checked_method(method)
    recordings, stride = without_stride_artifact(_aligned(declared, recordings))
    job = TrainingJob(
        kind=kind,
        method=method,
        recordings=recordings,
        labels={name: [text] if isinstance(text, str) else text for name, text in (labels or {}).items()},
        options={**defaults, **(options or {})},
        progress=progress or (lambda done: None),
    )
    model = with_record(declared.train(job), recordings, stride)
    job.progress(1.0)
    return model


def _aligned(kind: Kind, recordings: Sequence[Recording]) -> list[Recording]:
    if not recordings:
        raise UserError("Training needs at least one recording.")
    usable = [[c for c in recording.channels if c.kind in kind.channel_kinds] for recording in recordings]
    # The fullest sets the standard, so that a missing channel is named whatever the order of the files.
    standard, channels = max(zip(recordings, usable, strict=True), key=lambda pair: len(pair[1]))
    if not channels:
        raise UserError(
            f"{standard.name} has no {' or '.join(kind.channel_kinds).upper()} channel; "
            f"it has {listed([f'{c.name} ({c.kind})' for c in standard.channels])}."
        )
    names, aligned = [channel.name for channel in channels], []
    for recording in recordings:
        try:
            columns = find_columns(names, standard.rate_hz, recording.channels, recording.rate_hz)
        except UserError as error:
            raise UserError(f"{recording.name} does not match {standard.name}. {error}") from None
        aligned.append(replace(recording, channels=tuple(channels), samples=recording.samples[:, columns]))
    for first, second in itertools.combinations(aligned, 2):
        if np.array_equal(first.samples, second.samples, equal_nan=True):
            raise UserError(
                f"{first.name} and {second.name} hold the same samples, which would inflate the "
                "measured performance. Give each recording once."
            )
    return aligned
