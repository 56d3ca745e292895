"""What happened in a visit, boiled down from its messages. Times are on the recorder's clock."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gaitloop.common.arrays import Floats
from gaitloop.common.errors import UserError
from gaitloop.common.leg_markers import LEG_MARKERS
from gaitloop.common.runtime.freshness import Freshness
from gaitloop.files.mcap_reader import McapReader, in_order
from gaitloop.tools.report.fitting import FittingCollector
from gaitloop.tools.report.spans import SILENCE_S, Span, Spans
from gaitloop.tools.report.stops import StopCollector
from gaitloop_proto import messages as m
from gaitloop_proto import topics
from gaitloop_proto.base import JOINTS
from gaitloop_proto.messages.protocols import Purpose
from gaitloop_proto.messages.signals import Origin
from gaitloop_proto.topics import Topic

MOTION_INTERVAL_S = 0.1
MAX_AGE_S = 1.0
"""A sampled value stands for this long at most."""
_FLASHES = ("flash", "target", "nontarget")


class TimeSeries:
    """Numbers in columns, each row after its time."""

    def __init__(self, *names: str) -> None:
        self._names, self._values = ("time_s", *names), array("d")

    def add(self, *row: float) -> None:
        self._values.extend(row)

    def __getitem__(self, name: str) -> Floats:
        return np.frombuffer(self._values)[self._names.index(name) :: len(self._names)]

    def at(self, name: str, times_s: Floats) -> Floats:
        """The latest value at each time, or NaN if there is no recent one."""
        known_s = self["time_s"]
        if not known_s.size:
            return np.full(len(times_s), np.nan)
        rows = np.searchsorted(np.ascontiguousarray(known_s), times_s, "right") - 1
        return np.where((rows >= 0) & (times_s - known_s[rows] <= MAX_AGE_S), self[name][rows], np.nan)


@dataclass
class TrialLog:
    """What the recording shows of one cued trial."""

    number: int
    start_s: float
    end_s: float
    has_decoder: bool
    activated: bool = False
    moved_s: float | None = None
    is_complete: bool = False


class VisitLog:
    """The series, spans and events that the report is made from."""

    def __init__(self) -> None:
        self.files: list[McapReader] = []
        self.motion = TimeSeries("walking", "speed_kmh", "phase", *JOINTS)
        """The joints' columns hold their assistance."""
        self.targets = TimeSeries("speed_kmh")
        self.posteriors: dict[str, TimeSeries] = defaultdict(
            lambda: TimeSeries("p_walk", "idle_below", "walk_above")
        )
        self.steps_s: list[float] = []
        self.states: Spans[str] = Spans()
        """The safety state, with `paused` and `transfer` apart from `armed`, since nobody walks in them."""
        self.protocols: Spans[str] = Spans()
        self.calibrations: Spans[Purpose | None] = Spans()
        self.cues: Spans[str] = Spans()
        self.markers: list[Span[str]] = []
        self.decoders: Spans[list[m.DecoderInfo]] = Spans()
        self.decisions: dict[str, list[tuple[float, str]]] = defaultdict(list)
        self.trust: dict[str, Spans[tuple[str, str]]] = defaultdict(Spans)
        """For each decoder, the state and its reason."""
        self.repairs: dict[str, Spans[None]] = defaultdict(Spans)
        self.faults: dict[str, list[str]] = defaultdict(list)
        """What was wrong with each repaired electrode."""
        self.untrusted_stops: list[tuple[float, str]] = []
        """When a walk was ended for want of trust, and in which decoder's signal."""
        self.trials: list[TrialLog] = []
        self.triggers: list[tuple[float, m.Trigger]] = []
        self.warnings: dict[str, Spans[None]] = defaultdict(Spans)
        self.sources: dict[str, Spans[None]] = defaultdict(Spans)
        self.origins: dict[str, Origin] = {}
        self.devices: dict[str, bool] = {}
        """Whether each is simulated."""
        self.safety, self.fitting = StopCollector(), FittingCollector()
        self._is_walking, self._is_held, self._walked_s = False, False, -math.inf
        self._speed_kmh: float | None = None
        self._clocks, self._latest_s = Freshness(), dict[Topic[Any], float]()
        self._trial: TrialLog | None = None
        self._doubters: set[str] | None = None
        self._decided: dict[str, tuple[str, int]] = {}

    @property
    def recorded(self) -> list[Span[None]]:
        spans: list[Span[None]] = []
        for file in (file for file in self.files if not file.is_empty):
            if spans and file.start_s - spans[-1].end_s < SILENCE_S:
                spans[-1].end_s = file.end_s
            else:
                spans.append(Span(file.start_s, file.end_s, None))
        return spans

    def read(self, file: McapReader) -> None:
        if self.files and not file.is_empty and file.start_s < self.files[-1].end_s - MAX_AGE_S:
            raise UserError(
                f"{self.files[-1].path} and {file.path} overlap in time, so they are not parts of one visit."
            )
        self.files.append(file)
        intervals_s = {topic: interval_s for topic, interval_s, _ in _HANDLERS}
        handlers = {topic: handler for topic, _, handler in _HANDLERS}
        for recorded_s, topic, path, message in file.messages(intervals_s):
            if self._clocks.admit(path, message, None, recorded_s) is None:
                # When it was sent, since a slow disk makes the recorder late at times.
                sent_s = self._clocks.local_time(message.boot_id, message.time_s)
                time_s = self._latest_s[topic] = max(sent_s, self._latest_s.get(topic, sent_s))
                handlers[topic](self, time_s, message)

    def _on_exo(self, time_s: float, exo: m.ExoState) -> None:
        self.safety.note_gateway(time_s, exo.trip, self._speed_kmh)
        self.fitting.note_exo(exo)
        # The slow way back to standing after an emergency stop is `stopping` too, but at no speed.
        stopping = exo.mode == "stopping" and (self._is_walking or exo.speed_kmh > 0)
        self._is_walking, self._is_held = exo.mode == "walking" or stopping, exo.mode == "held"
        while self._is_held and self.steps_s and self.steps_s[-1] > self._walked_s > time_s - MAX_AGE_S:
            self.steps_s.pop()  # The braking put that foot down.
        self._walked_s = time_s if self._is_walking else self._walked_s
        is_moving = exo.mode in ("walking", "stopping")
        self._speed_kmh = exo.speed_kmh if is_moving else None
        assistance = [exo.assistance.get(joint, math.nan) for joint in JOINTS]
        self.motion.add(time_s, self._is_walking, exo.speed_kmh * self._is_walking, exo.phase, *assistance)

    def _on_gait_event(self, time_s: float, event: m.GaitEvent) -> None:
        """A foot that is put down while standing has made no step."""
        if event.kind == "heel_strike" and time_s - self._walked_s < MAX_AGE_S / 2 and not self._is_held:
            self.steps_s.append(time_s)

    def _on_command(self, time_s: float, command: m.Command) -> None:
        self.targets.add(time_s, command.speed_kmh)
        doubters = {each.source for each in command.evidence if each.action == "untrusted"}
        if self._doubters is not None:  # The first may repeat a stop from before the recording.
            self.untrusted_stops += [(time_s, name) for name in sorted(doubters - self._doubters)]
        self._doubters = doubters

    def _on_trust(self, time_s: float, trust: m.SignalTrust) -> None:
        self.trust[trust.decoder].note(time_s, (trust.state, trust.reason))
        for repair in trust.repaired if trust.state == "trusted" else ():  # Otherwise it did not suffice.
            self.repairs[repair.channel].note(time_s, None)
            if repair.fault not in self.faults[repair.channel]:
                self.faults[repair.channel].append(repair.fault)

    def _on_safety(self, time_s: float, safety: m.SafetyState) -> None:
        self.states.note(
            time_s, "transfer" if safety.transfer else "paused" if safety.paused else safety.state
        )
        self.fitting.note_transfer(time_s, safety.transfer)
        self.safety.note_supervisor(time_s, safety, self._speed_kmh)
        for warning in safety.warnings:
            self.warnings[warning].note(time_s, None)

    def _on_protocol(self, time_s: float, state: m.ProtocolState) -> None:
        self.protocols.note(time_s, state.protocol)
        calibration = state.calibration
        self.calibrations.note(
            time_s, calibration.purpose if calibration and calibration.state == "running" else None
        )
        now, own = state.trial, self._trial
        if own and time_s - own.end_s < SILENCE_S:
            own.end_s = time_s
            own.is_complete |= now is not None and now.number == own.number + 1
        if now is None:
            self._trial = None
            return
        if own is None or own.number != now.number:
            own = self._trial = TrialLog(now.number, time_s, time_s, bool(self._loaded))
            self.trials.append(own)
        own.end_s = time_s
        if now.phase != "move":
            own.activated = now.activated
        elif own.moved_s is None:
            own.activated, own.is_complete, own.moved_s = True, True, time_s

    def _on_trigger(self, time_s: float, trigger: m.Trigger) -> None:
        self.triggers.append((time_s, trigger))

    def _on_cue(self, time_s: float, cue: m.Cue) -> None:
        self.cues.note(time_s, cue.label)

    def _on_marker(self, time_s: float, marker: m.Marker) -> None:
        if marker.label.partition("/")[0] not in _FLASHES and marker.label not in LEG_MARKERS:
            start_s = time_s - (marker.time_s - (marker.cause_time_s or marker.time_s))
            self.markers.append(Span(start_s, start_s + marker.duration_s, marker.label))

    def _on_decoders(self, time_s: float, state: m.DecoderState) -> None:
        self.decoders.note(time_s, state.decoders)

    def _on_intent(self, time_s: float, intent: m.Intent) -> None:
        decision = (intent.boot_id, intent.decision)
        if self._decided.get(intent.decoder) != decision and intent.action != "none":
            self.decisions[intent.decoder].append((time_s, intent.action))
        self._decided[intent.decoder] = decision
        info = next((each for each in self._loaded if each.name == intent.decoder), None)
        idle, walk = _state_classes(info)
        if walk in intent.probabilities:
            limits = info.thresholds if info else {}
            idle_below, walk_above = limits.get(idle, math.nan), limits.get(walk, math.nan)
            self.posteriors[intent.decoder].add(time_s, intent.probabilities[walk], idle_below, walk_above)

    def _on_stream(self, time_s: float, stream: m.StreamInfo) -> None:
        self.sources[stream.source].note(time_s, None)
        self.origins[stream.source] = stream.origin

    def _on_device(self, time_s: float, info: m.ExoInfo) -> None:
        self.devices[info.device] = info.simulated
        self.fitting.note_device(info)

    def _on_visit(self, time_s: float, visit: m.VisitState) -> None:
        self.fitting.note_visit(time_s, visit)

    def _on_gait(self, time_s: float, gait: m.GaitState) -> None:
        self.fitting.note_gait(time_s, gait)

    @property
    def _loaded(self) -> list[m.DecoderInfo]:
        return self.decoders[-1].value if self.decoders else []


def _state_classes(decoder: m.DecoderInfo | None) -> tuple[str, str]:
    """What a decoder of a state calls standing, and walking."""
    control = decoder.control if decoder else None
    named = (
        {action: name for name, action in control.actions.items()} if control and control.is_sustained else {}
    )
    return named.get("stop", "idle"), named.get("walk", "walk")


_HANDLERS: tuple[tuple[Topic[Any], float, Callable[[VisitLog, float, Any], None]], ...] = (
    (topics.EXO_STATE, MOTION_INTERVAL_S, VisitLog._on_exo),
    (topics.GAIT_EVENT, 0, VisitLog._on_gait_event),
    (topics.COMMAND, 2 * MOTION_INTERVAL_S, VisitLog._on_command),
    (topics.SAFETY_STATE, 0, VisitLog._on_safety),
    (topics.PROTOCOL, 0, VisitLog._on_protocol),
    (topics.TRIGGER, 0, VisitLog._on_trigger),
    (topics.CUE, 0, VisitLog._on_cue),
    (topics.MARKER, 0, VisitLog._on_marker),
    (topics.DECODERS, 0, VisitLog._on_decoders),
    (topics.INTENT, 0, VisitLog._on_intent),
    (topics.TRUST, 0, VisitLog._on_trust),
    (topics.STREAM, 0, VisitLog._on_stream),
    (topics.EXO_INFO, 0, VisitLog._on_device),
    (topics.VISIT, 0, VisitLog._on_visit),
    (topics.GAIT, 0, VisitLog._on_gait),
)


def read_log(paths: list[Path]) -> VisitLog:
    """Reads one visit's files."""
    log, files = VisitLog(), in_order(paths)
    if all(file.is_empty for file in files):
        raise UserError(f"{', '.join(map(str, paths))}: no message was recorded, or none can be read.")
    for file in files:
        log.read(file)
    return log
