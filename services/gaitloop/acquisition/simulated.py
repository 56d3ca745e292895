"""The source `sim`: the simulated subject, following the cues."""

from collections.abc import Iterator

from gaitloop.acquisition.pacing import Pacer
from gaitloop.acquisition.settings import SubjectSettings
from gaitloop.acquisition.source import Block, Prompt, Source, Stream
from gaitloop.acquisition.subject import Subject


class SimulatedSource(Source):
    def __init__(self, settings: SubjectSettings, take: int) -> None:
        self._subject = Subject(settings, take)
        self.streams = (Stream("eeg", self._subject.rate_hz, self._subject.channels),)
        self._pacer = Pacer(self._subject.rate_hz)

    def on_prompt(self, prompt: Prompt) -> None:
        show = self._subject.flash if prompt.is_stimulus else self._subject.cue
        show(prompt.label, self._pacer.elapsed_s(prompt.time_s))

    def poll(self, now: float) -> Iterator[Block]:
        for start, stop in self._pacer.due(now):
            self._subject.skip(start - self._subject.position)
            yield Block("eeg", start, self._subject.read(stop - start), self._pacer.time_of(stop - 1))
