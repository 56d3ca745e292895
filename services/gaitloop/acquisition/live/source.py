"""Any number of amplifiers and marker streams as one source."""

import difflib
from collections.abc import Iterator, Mapping, Sequence

from gaitloop.acquisition.live.feed import Feed
from gaitloop.acquisition.live.link import Link
from gaitloop.acquisition.settings import AmplifierSettings
from gaitloop.acquisition.source import Block, Prompt, Source


class LiveSource(Source):
    def __init__(self, links: Sequence[Link], settings: Mapping[str, AmplifierSettings]) -> None:
        keys = [_key(link.source, settings) for link in links]
        self._feeds = [
            Feed(link, position, settings.get(key, AmplifierSettings()))
            for position, (link, key) in enumerate(zip(links, keys, strict=True), 1)
        ]
        unused = [key for key in settings if key not in keys]
        self._misspelt = [
            f"The setting amplifiers has {close!r} and not {key!r}, so that entry is not in use."
            for key in keys
            if key not in settings
            for close in unused
            if difflib.SequenceMatcher(None, key.casefold(), close.casefold()).ratio() >= 0.9
        ]

    def poll(self, now: float) -> Iterator[Block]:
        blocks = [block for feed in self._feeds for block in feed.poll(now)]
        self.streams = tuple(feed.stream for feed in self._feeds if feed.stream)
        return iter(blocks)

    def take_marks(self) -> list[Prompt]:
        marks = [mark for feed in self._feeds for mark in feed.marks]
        for feed in self._feeds:
            feed.marks.clear()
        return marks

    def problems(self) -> list[str]:
        return [problem for feed in self._feeds for problem in feed.problems()]

    def warnings(self) -> list[str]:
        return self._misspelt + [warning for feed in self._feeds for warning in feed.warnings()]

    def close(self) -> None:
        for feed in self._feeds:
            feed.link.close()


def _key(source: str, settings: Mapping[str, AmplifierSettings]) -> str:
    """A board keeps its settings when its port changes."""
    return source if source in settings else source.partition(",")[0]
