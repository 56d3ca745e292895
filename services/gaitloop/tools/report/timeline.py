"""The timeline: strips of rows, each strip as wide as a printed page."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from gaitloop.common.arrays import Floats
from gaitloop.tools.report import svg
from gaitloop.tools.report.cues import meaning, shown
from gaitloop.tools.report.findings import Findings
from gaitloop.tools.report.formats import elapsed
from gaitloop.tools.report.log import TimeSeries
from gaitloop.tools.report.spans import Span, joined, within
from gaitloop_proto.base import JOINTS

WIDTH, LEFT, RIGHT = 800, 92.0, 782.0
_POINTS = 1380
_STRIP_S, _MAX_STRIPS, _LONG_GAP_S = 600, 8, 300
_TICKS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600)
_LETTER_WIDTH, _BAR, _SPACE = 6.0, 17.0, 8.0
_CUE_STYLES = {"walk": "go", "attempt": "go", "idle": "quiet", "rest": "quiet", "pause": "quiet"}
_STATES = {
    "armed": "Armed",
    "paused": "Paused",
    "transfer": "Transfer",
    "disarmed": "Disarmed",
    "fault": "Fault",
    "estop": "Emergency stop",
}
_PURPOSES = {"training": "Calibration", "passive-walking": "Armed, passive walking", "baseline": "Baseline"}


@dataclass(frozen=True)
class _Strip:
    start_s: float
    end_s: float
    scale_s: float
    """What its full width stands for."""

    def x(self, time_s: float) -> float:
        return LEFT + (RIGHT - LEFT) * (time_s - self.start_s) / self.scale_s

    def holds(self, time_s: float) -> bool:
        return self.start_s <= time_s <= self.end_s

    @property
    def times_s(self) -> Floats:
        return np.arange(self.start_s, self.end_s, self.scale_s / _POINTS)

    @property
    def xs(self) -> Floats:
        return LEFT + (RIGHT - LEFT) * np.arange(len(self.times_s)) / _POINTS


_Row = Callable[[_Strip, float, float], Iterator[Markup]]


class TimelineChart:
    """Draws the state, cues, decisions and speed over time."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._log = findings, findings.log
        log, self._zero_s = findings.log, findings.log.recorded[0].start_s
        speeds = (*log.motion["speed_kmh"], *log.targets["speed_kmh"])
        self._top_kmh: int = max(math.ceil(max(speeds, default=0)), 1)
        self._events = sorted(
            event for name, own in log.decisions.items() if name not in log.posteriors for event in own
        )
        assistance = np.concatenate([log.motion[joint] for joint in JOINTS])
        rows: list[tuple[object, str, float, _Row]] = [
            (True, "State", _BAR, self._states),
            (log.cues or log.markers, "Cue", _BAR, self._cues),
            (log.trust, "Signal", _BAR, self._trust),
            (log.posteriors, "P(walk)", 44, self._posteriors),
            (self._events, "Decisions", _BAR, self._decisions),
            (True, "Speed", 52, self._speeds),
            ((assistance < 1).any(), "Assistance", 32, self._assistance),
        ]
        self._rows = [row[1:] for row in rows if row[0]]

    def strips(self) -> list[Markup]:
        parts: list[Span[None]] = []
        for span in self._log.recorded:
            if parts and span.start_s - parts[-1].end_s < _LONG_GAP_S:
                parts[-1].end_s = span.end_s
            else:
                parts.append(span)
        longest_s = max(1.0, *(part.duration_s for part in parts))
        count = min(math.ceil(longest_s / _STRIP_S), _MAX_STRIPS)
        scale_s = longest_s if count == 1 else 60 * math.ceil(longest_s / count / 60)
        return [
            self._draw(_Strip(start_s, min(start_s + scale_s, part.end_s), scale_s))
            for part in parts
            for start_s in (part.start_s + i * scale_s for i in range(math.ceil(part.duration_s / scale_s)))
        ]

    def cue_key(self) -> dict[str, str]:
        """The labels that each colour stands for, since a short cue has no room for its own."""
        found: dict[str, list[str]] = {}
        recorded = self._log.recorded
        cues = shown(self._log, recorded[0].start_s, recorded[-1].end_s, self._findings.labels)
        for label in dict.fromkeys(cue.value for cue in cues):
            found.setdefault(self._cue_style(label), []).append(label)
        return {style: ", ".join(own[:3]) + (", …" if own[3:] else "") for style, own in found.items()}

    def _draw(self, strip: _Strip) -> Markup:
        parts, top = [], 22.0
        for name, height, row in self._rows:
            parts.append(svg.text("lane", 0, top + height / 2 + 4, name))
            parts += [self._bar(strip, span, "ground", top, height) for span in self._visible(strip)]
            parts += row(strip, top, height)
            top += height + _SPACE
        parts += [*self._axis(strip, top - _SPACE), *self._stops(strip, top - _SPACE)]
        times = " to ".join(elapsed(time_s - self._zero_s) for time_s in (strip.start_s, strip.end_s))
        return svg.picture(WIDTH, top + 14, f"Timeline from {times}", parts)

    def _visible(self, strip: _Strip) -> list[Span[None]]:
        return within(self._log.recorded, strip.start_s, strip.end_s)

    def _bar(
        self, strip: _Strip, span: Span[None] | Span[str], style: str, top: float, height: float
    ) -> Markup:
        left, width = strip.x(span.start_s), strip.x(span.end_s) - strip.x(span.start_s)
        bar = svg.box(style, left, top, max(width, 0.6), height, span.value or "")
        if span.value and width > _LETTER_WIDTH * len(span.value) + 4:
            bar += svg.text(f"middle on-{style}", left + width / 2, top + 12, span.value)
        return bar

    def _states(self, strip: _Strip, top: float, height: float) -> Iterator[Markup]:
        calibrations = [each for each in self._log.calibrations if each.value]
        for state in within(self._log.states, strip.start_s, strip.end_s):
            # A calibration's bar would cover a part of the word, and leave "armed" of "Disarmed".
            word = "" if within(calibrations, state.start_s, state.end_s) else _STATES[state.value]
            yield self._bar(strip, Span(state.start_s, state.end_s, word), state.value, top, height)
        for each in within(self._log.calibrations, strip.start_s, strip.end_s):
            if each.value:
                yield self._bar(
                    strip, Span(each.start_s, each.end_s, _PURPOSES[each.value]), "calibration", top, height
                )

    def _trust(self, strip: _Strip, top: float, height: float) -> Iterator[Markup]:
        """Of several decoders, the worst state is drawn last."""
        for state, word in (("trusted", ""), ("paused", "Paused"), ("lost", "Lost")):
            own = joined(
                span for spans in self._log.trust.values() for span in spans if span.value[0] == state
            )
            for span in within(own, strip.start_s, strip.end_s):
                yield self._bar(strip, Span(span.start_s, span.end_s, word), state, top, height)
        repairs = joined(span for spans in self._log.repairs.values() for span in spans)
        for span in within(repairs, strip.start_s, strip.end_s):
            yield self._bar(strip, span, "repair", top + height, 2.5)

    def _cues(self, strip: _Strip, top: float, height: float) -> Iterator[Markup]:
        for cue in shown(self._log, strip.start_s, strip.end_s, self._findings.labels):
            yield self._bar(strip, cue, self._cue_style(cue.value), top, height)

    def _cue_style(self, label: str) -> str:
        return _CUE_STYLES.get(meaning(label, self._findings.labels) or label, "other")

    def _posteriors(self, strip: _Strip, top: float, height: float) -> Iterator[Markup]:
        yield from _scale(top, height, "1")
        for table in self._log.posteriors.values():
            for name, style in (("idle_below", "limit"), ("walk_above", "limit"), ("p_walk", "trace")):
                yield svg.curve(style, strip.xs, top + height * (1 - table.at(name, strip.times_s)))

    def _decisions(self, strip: _Strip, top: float, height: float) -> Iterator[Markup]:
        for time_s, action in self._events:
            if strip.holds(time_s):
                yield svg.box("decision", strip.x(time_s) - 0.7, top, 1.4, height, action)

    def _speeds(self, strip: _Strip, top: float, height: float) -> Iterator[Markup]:
        def heights(table: TimeSeries) -> Floats:
            return top + height * (1 - table.at("speed_kmh", strip.times_s) / self._top_kmh)

        yield from _scale(top, height, f"{self._top_kmh} km/h")
        yield svg.curve("area", strip.xs, heights(self._log.motion), top + height)
        yield svg.curve("target", strip.xs, heights(self._log.targets))
        if following := self._findings.following:
            for time_s in filter(strip.holds, following.overall.omissions_s):
                yield svg.text("mistake", strip.x(time_s), top + 11, "○")
            for time_s in filter(strip.holds, (alarm.start_s for alarm in following.overall.false_alarms)):
                yield svg.text("mistake middle", strip.x(time_s), top + 11, "▼")

    def _assistance(self, strip: _Strip, top: float, height: float) -> Iterator[Markup]:
        joints = np.array([self._log.motion.at(joint, strip.times_s) for joint in JOINTS])
        known = np.count_nonzero(~np.isnan(joints), axis=0)
        mean = np.nansum(joints, axis=0) / np.where(known, known, np.nan)
        yield from _scale(top, height, "100%")
        yield svg.curve("trace", strip.xs, top + height * (1 - mean))

    def _axis(self, strip: _Strip, bottom: float) -> Iterator[Markup]:
        tick_s = next((each for each in _TICKS_S if strip.scale_s / each <= 10), _TICKS_S[-1])
        first, last = ((time_s - self._zero_s) / tick_s for time_s in (strip.start_s, strip.end_s))
        for tick in range(math.ceil(first - 1e-6), math.floor(last + 1e-6) + 1):
            x = strip.x(self._zero_s + tick * tick_s)
            yield svg.line("axis", x, bottom, x, bottom + 4)
            yield svg.text("middle", x, bottom + 16, elapsed(tick * tick_s))

    def _stops(self, strip: _Strip, bottom: float) -> Iterator[Markup]:
        for count, stop in enumerate(self._findings.stops, 1):
            if strip.holds(stop.time_s):
                x, style = strip.x(stop.time_s), "estop" if stop.is_emergency else "fault"
                yield svg.box(style, x - 0.5, 16, 1, bottom - 16)
                yield svg.element("circle", style, cx=x, cy=9, r=8)
                yield svg.text(f"middle on-{style}", x, 12.5, str(count))


def _scale(top: float, height: float, highest: str) -> Iterator[Markup]:
    yield svg.text("end small", LEFT - 4, top + 7, highest)
    yield svg.text("end small", LEFT - 4, top + height, "0")
