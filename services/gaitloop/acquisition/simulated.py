"""The source `sim`: the simulated subject, following the cues."""

from collections.abc import Iterator

from gaitloop.acquisition.pacing import Pacer
from gaitloop.acquisition.settings import SubjectSettings
from gaitloop.acquisition.source import Block, Event, Source, Stream
from gaitloop.acquisition.subject import Subject
from gaitloop_proto import topics
from gaitloop_proto.messages import Cue

# One lost cue is not the end of them.
CUE_TIMEOUT_S = 2.5 * topics.CUE.period_s


class SimulatedSource(Source):
    def __init__(self, settings: SubjectSettings, take: int) -> None:
        self._subject = Subject(settings, take)
        self.streams = (Stream("eeg", self._subject.rate_hz, self._subject.channels),)
        self._pacer = Pacer(self._subject.rate_hz)
        self._cue: Cue | None = None
        self._cued_s = 0.0
        self._events: list[Event] = []

    def on_cue(self, cue: Cue, now: float) -> None:
        if self._cue is None or (cue.label, cue.index) != (self._cue.label, self._cue.index):
            self._follow(cue.label, cue.remaining_s)
        self._cue, self._cued_s = cue, now

    def poll(self, now: float) -> Iterator[Block]:
        if self._cue and now - self._cued_s > CUE_TIMEOUT_S:
            if self._cue.label != "idle":
                self._follow("idle", 0.0)
            self._cue = None
        for start, stop in self._pacer.due(now):
            self._subject.skip(start - self._subject.position)
            events, self._events = self._events, []
            yield Block("eeg", start, self._subject.read(stop - start), self._pacer.time_of(stop - 1), events)

    def _follow(self, label: str, duration_s: float) -> None:
        self._subject.intend(label == "walk")
        self._events.append(Event(self._subject.position, label, duration_s))
