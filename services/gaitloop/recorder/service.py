import errno
import logging
import shutil
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from gaitloop.common.runtime.service import Service
from gaitloop.files.recording_names import calibration_ending
from gaitloop.recorder.in_force import GENERATOR, ModelsInForce, ProfileInForce
from gaitloop.recorder.mcap_writer import McapWriter
from gaitloop.recorder.settings import RecorderSettings
from gaitloop_proto import codec, topics
from gaitloop_proto.messages import ConfigState, DecoderState, ProtocolState, VisitState
from gaitloop_proto.topics import Topic

log = logging.getLogger(__name__)

FLUSH_S = 0.5
RETRY_S = 5.0
_PERSONAL = (topics.VISIT, topics.EXO_INFO, topics.GAIT)


class RecorderService(Service[RecorderSettings]):
    """Writes every message to disk, in one file for each visit or calibration."""

    name = "recorder"
    defaults = RecorderSettings()

    def setup(self) -> None:
        self._folder = self.context.data_dir / "recordings"
        self._writer: McapWriter | None = None
        self._files_made, self._visit, self._subject = 0, "", ""
        self._trouble: str | None = None
        self._retry_at = 0.0
        self._previews: deque[str] = deque(maxlen=16)
        self._retained: dict[str, bytes] = {}
        self._models = ModelsInForce(self.context.data_dir)
        self._profile = ProfileInForce(self.context.data_dir)
        self.bus.tap(self._on_payload)
        self.bus.subscribe(topics.CONFIG, self._on_config)
        self.bus.subscribe(
            topics.CONFIG_REQUEST, lambda asked: self._profile.hear_request(asked, self.is_armed())
        )
        self.bus.subscribe(topics.REPLY, self._profile.hear_reply)
        self.bus.subscribe(topics.DECODERS, self._on_decoders)
        self.bus.subscribe(topics.PROTOCOL, self._on_protocol)
        self.every(FLUSH_S, self._flush)

    def problems(self) -> list[str]:
        return [self._trouble] if self._trouble and self.settings.enabled else []

    def warnings(self) -> list[str]:
        return self._models.warnings() + self._profile.warnings() if self.settings.enabled else []

    def close(self) -> None:
        writer, self._writer = self._writer, None
        with suppress(OSError):  # The file is whole as of its last flush.
            if writer:
                writer.finish()

    def _on_payload(self, path: str, payload: bytes) -> None:
        topic = topics.find(path)
        if self._is_a_preview(topic, payload):
            return
        if topic in _PERSONAL and not self._is_for_this_file(topic, payload):
            return
        if topic and topic.retained:
            self._retained[path] = payload
        if self._writer:
            self._writer.add(path, payload, self.now())

    def _is_a_preview(self, topic: Topic[Any] | None, payload: bytes) -> bool:
        """A fitting that is only tried may be anybody's, so neither it nor the answer is recorded."""
        with suppress(codec.BadMessage):
            if topic is topics.PREVIEW_REQUEST:
                self._previews.append(codec.decode(topics.PREVIEW_REQUEST, payload).request_id)
                return True
            if topic is topics.REPLY and self._previews:
                return codec.decode(topics.REPLY, payload).request_id in self._previews
        return False

    def _is_for_this_file(self, topic: Topic[Any], payload: bytes) -> bool:
        """A fitting is in no file but its own visit's, so that deleting the participant removes it."""
        try:
            message = codec.decode(topic, payload)
        except codec.BadMessage:
            return True
        if isinstance(message, VisitState):
            self._retained[topic.filter(self.bus.rig)] = payload
            self._on_visit(message)
        return not message.fitting_id or self._visit == f"-visit-{message.fitting_id.rpartition('-')[0]}"

    def _on_config(self, config: ConfigState) -> None:
        if config.service == "decoder":
            self._models.hear_config(config)
        elif config.service == GENERATOR:
            self._profile.hear_config(config, self.now())
        self._attach()

    def _on_decoders(self, state: DecoderState) -> None:
        self._models.hear_decoders(state)
        self._attach()

    def _attach(self) -> None:
        if self._writer:
            for file in (*self._models.files(), *self._profile.files()):
                self._writer.attach(file, self.now())

    def _on_protocol(self, state: ProtocolState) -> None:
        """A calibration gets a file of its own, whose name gives its purpose."""
        running = state.calibration if state.calibration and state.calibration.state == "running" else None
        subject = calibration_ending(running.decoder, running.purpose) if running else ""
        if subject != self._subject:
            self._subject = subject
            self.close()
            self._flush()

    def _on_visit(self, state: VisitState) -> None:
        """No file holds two participants, so that one's data can be handed over or deleted."""
        visit = f"-visit-{state.visit}" if state.visit else ""
        if visit != self._visit:
            self._visit = visit
            device = topics.EXO_INFO.filter(self.bus.rig)
            if device in self._retained and not self._is_for_this_file(
                topics.EXO_INFO, self._retained[device]
            ):
                del self._retained[device]
            self.close()
            self._flush()

    def _flush(self) -> None:
        expired = self._writer and self.now() - self._writer.started_s >= self.settings.max_file_s
        if expired or not self.settings.enabled:
            self.close()
        if not self.settings.enabled or self.now() < self._retry_at:
            return
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if shutil.disk_usage(self._folder).free < self.settings.min_free_mb * 1e6:
                self.close()
                raise OSError(errno.ENOSPC, f"less than {self.settings.min_free_mb:g} MB is free on the disk")
            self._writer = self._writer or self._new_writer()
            self._attach()
            self._writer.flush()
            self._trouble = None
        except OSError as error:
            if self._writer:
                self._writer.abandon()
            self._writer, self._retry_at = None, self.now() + RETRY_S
            self._trouble = f"Nothing is being recorded: {error.strerror}."

    def _new_writer(self) -> McapWriter:
        self._files_made += 1
        started = datetime.fromtimestamp(self.now(), UTC)
        name = f"{started:%Y%m%dT%H%M%SZ}-{self.bus.rig}-{self.bus.boot_id}-{self._files_made}"
        name += f"{self._visit}{self._subject}.mcap"
        writer = McapWriter(self._folder / name, self.bus.rig, self.now())
        for path, payload in self._retained.items():  # Each file stands alone: settings, streams and device.
            writer.add(path, payload, self.now())
        log.info("recording", extra={"file": name})
        return writer
