"""One amplifier through all of its connections and losses."""

import logging

from gaitloop.acquisition.amplifier import Layout, Mark, Samples
from gaitloop.acquisition.live.connection import FOREIGN_CLOCK_S, Connection, silence
from gaitloop.acquisition.live.link import Link, News
from gaitloop.acquisition.settings import AmplifierSettings
from gaitloop.acquisition.source import Block, Prompt, Stream
from gaitloop.errors import UserError

log = logging.getLogger(__name__)

SEARCH_S = 4.0
CONNECT_S = 30.0
GIVE_UP_S = 3.0
FIRST_SAMPLE_S = 10.0


class Feed:
    def __init__(self, link: Link, position: int, settings: AmplifierSettings) -> None:
        self.link, self._position, self._settings = link, position, settings
        self.marks: list[Prompt] = []
        self._connection: Connection | None = None
        self._is_connected = self._has_connected = self._is_markers = False
        self._failure: str | None = None
        self._started_s: float | None = None
        self._now = self._connected_s = 0.0

    @property
    def stream(self) -> Stream | None:
        """Only once samples have come."""
        connection = self._connection
        return connection.stream if connection and connection.heard_s is not None else None

    def poll(self, now: float) -> list[Block]:
        self._now = now
        if self._started_s is None:
            self._started_s = now
        blocks: list[Block] = []
        for news in self.link.take():
            try:
                blocks += self._hear(news)
            except UserError as error:
                self._fail(str(error))
                self.link.reconnect()
            if self.stream is None:  # They belong to a connection that is over.
                blocks.clear()
        if connection := self._connection:
            if connection.heard_s is None:
                if now - self._connected_s > FIRST_SAMPLE_S:
                    self._connected_s = now
                    self.link.reconnect()
            elif now - connection.heard_s > GIVE_UP_S + 1 / connection.stream.rate_hz:
                self._fail(silence(self.link.source))
                self.link.reconnect()
        return blocks if self.stream else []

    def problems(self) -> list[str]:
        """Markers that were there and have gone do not stop the legs."""
        trouble = self._trouble()
        return [trouble] if trouble and not self._is_markers else []

    def warnings(self) -> list[str]:
        trouble = self._trouble() if self._is_markers else None
        return [trouble] if trouble else self._connection.warnings() if self._connection else []

    def _trouble(self) -> str | None:
        if self._is_connected:
            return self._connection.problem(self._now) if self._connection else None
        waited_s = 0.0 if self._started_s is None else self._now - self._started_s
        if self._failure and (self._has_connected or waited_s > SEARCH_S):
            return self._failure
        if waited_s > CONNECT_S:
            return f"{self.link.source} has not answered for {CONNECT_S:g} s. Switch it off and on again."
        return f"Connecting to {self.link.source}."

    def _hear(self, news: News) -> list[Block]:
        content = news.content
        if isinstance(content, Samples):
            return self._connection.receive(content, news.arrived_s, self._now) if self._connection else []
        if isinstance(content, Mark):
            self._mark(content, news.arrived_s)
        elif isinstance(content, Layout):
            self._connect(content, news.arrived_s)
        else:
            self._fail(content.reason)
        return []

    def _connect(self, layout: Layout, now: float) -> None:
        source, self._is_markers, self._has_connected = self.link.source, not layout.inputs, True
        self._connection = (
            None if self._is_markers else Connection(source, self._position, layout, self._settings)
        )
        self._is_connected, self._failure, self._connected_s = True, None, now
        log.info("source connected", extra={"source": source})

    def _mark(self, mark: Mark, arrived_s: float) -> None:
        time_s = arrived_s if mark.time_s is None or self._settings.ignore_timestamps else mark.time_s
        if not abs(time_s - arrived_s) < FOREIGN_CLOCK_S:
            time_s = arrived_s
        self.marks.append(Prompt(time_s - self._settings.delay_s, mark.label, 0.0, is_stimulus=True))

    def _fail(self, reason: str) -> None:
        if reason != self._failure:
            log.warning("no source", extra={"source": self.link.source, "reason": reason})
        self._connection, self._is_connected, self._failure = None, False, reason
