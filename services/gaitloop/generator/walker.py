"""The generator itself: oscillators driven by a target speed, and the plan that follows from their state."""

import math
from dataclasses import dataclass

import numpy as np

from gaitloop.common.arrays import Floats
from gaitloop.generator.blend import Blend
from gaitloop.generator.bout import LONGEST_CLOSING, SWING_END, SWING_START, Bout
from gaitloop.generator.cadence_factor import CADENCE_FACTOR_PER_S, CADENCE_FACTOR_RANGE, CadenceFactor
from gaitloop.generator.envelope import FIRST_STEP_KMH, Envelope
from gaitloop.generator.follower import FollowingOptions, PhaseFollower
from gaitloop.generator.oscillators import Oscillators
from gaitloop.generator.pace import FULL_LIFT_KMH, RAMP_LAG_S, SLOWEST_KMH, Ramp, level_of, speed_of
from gaitloop.generator.pattern import Pattern
from gaitloop.generator.profile import Profile
from gaitloop_proto.base import JOINTS, Side
from gaitloop_proto.messages.motion import MAX_TRAJECTORY_POINTS

PLAN_INTERVAL_S = 0.02

_LONGEST_STEP_S = 0.05
_LONGEST_STOP_CYCLES = 0.85
_STOPPING_STRIDE_S = 2.6
"""Whole steps that are cut short finish at this cadence, if theirs is slower."""
_TEMPO_PER_S = 0.8
_SETTLED_CYCLES = 0.25
_DOWN_TO_TOP_KMH_S = 1.0
"""A lowered top speed does not wait for a gentler acceleration than this."""
_NOW = np.zeros(1)


@dataclass(frozen=True)
class Plan:
    """The joint angles from now until the legs stand."""

    interval_s: float
    angles_deg: Floats
    """By joint, in the order of `JOINTS`, and point."""
    speeds_kmh: Floats
    phases: Floats


class Walker:
    """Only `walk`, `take_steps` and a hard reset steer the legs, so `advance` keeps to the latest plan."""

    def __init__(
        self, profile: Profile, envelope: Envelope, following: FollowingOptions | None = None
    ) -> None:
        self.envelope, self._following = envelope, following
        self.pattern = Pattern(profile, envelope.shape, envelope.adjustments)
        self.standing_deg = envelope.shape.standing_deg.ravel()
        self._blend: Blend | None = None
        self._wanted: Walker | None = None
        self._follower: PhaseFollower | None = None
        self._cadence_factor = CadenceFactor(CADENCE_FACTOR_PER_S * envelope.tempo)
        self.oscillators = Oscillators()
        self._bout: Bout | None = None
        self._ramp = Ramp(0.0, 0.0, RAMP_LAG_S)
        self._tempo = self._tempo_goal = envelope.tempo
        self._may_go_on = True
        self._counting_steps = False

    @property
    def is_standing(self) -> bool:
        return self._bout is None

    @property
    def is_stepping(self) -> bool:
        """Whether whole steps are under way, and have not been cut short."""
        return self._counting_steps and not self.is_standing

    @property
    def is_striding(self) -> bool:
        """Whether the first step is over and the last one has not been decided."""
        return self._listening(0) is not None

    @property
    def frequency_hz(self) -> float:
        return self._cadence_factor.value * self._usual_hz

    @property
    def _usual_hz(self) -> float:
        return self._tempo * self._frequency_at(self._ramp.level)

    def change_to(self, other: "Walker") -> None:
        """Take over the gait of one with the same standing pose and tempo. `walk` blends it in."""
        self._wanted = other
        self._change_if_standing()

    def walk(self, speed_kmh: float, acceleration_kmh_s: float, max_speed_kmh: float = math.inf) -> None:
        """Start or change speed. A last step that has begun is finished first, so call this repeatedly."""
        top_kmh = self._top_pace_kmh()
        envelope = self.envelope
        pace_kmh = min(envelope.adjustments.speed_kmh(speed_kmh) / envelope.tempo, top_kmh)
        if pace_kmh < SLOWEST_KMH:
            return self.stop()
        if self._bout is None:
            self._start(min(pace_kmh, FIRST_STEP_KMH), whole_steps=False)
        elif self._may_go_on and self.oscillators.phase <= self._bout.closing_from:
            self._bout = Bout(self._bout.open_at)
        else:
            return None
        if pace_kmh * envelope.tempo <= max_speed_kmh < speed_of(self._ramp.lead) * envelope.tempo - 1e-6:
            acceleration_kmh_s = max(acceleration_kmh_s, _DOWN_TO_TOP_KMH_S)
        rate = min(acceleration_kmh_s, envelope.acceleration_kmh_s * envelope.tempo)
        level = level_of(pace_kmh)
        if self._follower:
            highest = envelope.top_cadence_factor(max(level, self._ramp.level, self._ramp.lead))
            highest = 1 if self._blend or self._wanted else min(highest, max(max_speed_kmh / speed_kmh, 1))
            self._cadence_factor.goal = self._follower.cadence_factor(
                self.oscillators.phase, CADENCE_FACTOR_RANGE[0], highest
            )
            if self._cadence_factor.value > highest:  # A faster gait waits until the cadence has come back.
                allowed_kmh = min(pace_kmh, max_speed_kmh / self._cadence_factor.value)
                level = min(level_of(allowed_kmh), envelope.top_level(self._cadence_factor.value))
        self._ramp = self._ramp.towards(level, rate)
        return None

    def heel_strike(self, side: Side, age_s: float) -> None:
        """A foot landed `age_s` ago. A hard reset acts at once; a soft one, from the next `walk`."""
        if self._bout and (follower := self._listening(age_s)):
            phase = self.oscillators.phase
            jump = follower.strike(side, age_s, phase - age_s * self.frequency_hz)
            if jump and phase + jump > self._bout.open_at:
                self.oscillators = Oscillators(phase + jump)

    def phase_signal(self, phase: float, frequency_hz: float, confidence: float, age_s: float) -> None:
        if follower := self._listening(age_s):
            follower.signal(
                phase, frequency_hz, confidence, age_s, self.oscillators.phase - age_s * self.frequency_hz
            )

    def take_steps(self, duration_s: float, max_speed_kmh: float = math.inf) -> None:
        """One right and one left step, from standing to standing. Ignored while the legs move."""
        if self._bout is None and self.envelope.top_pace_kmh:
            pace_kmh = self.envelope.adjustments.speed_kmh(FIRST_STEP_KMH)
            pace_kmh = min(pace_kmh, self.envelope.top_pace_kmh, max(max_speed_kmh, SLOWEST_KMH))
            open_at = self._start(pace_kmh, whole_steps=True)
            end = open_at + 0.5
            self._bout = Bout(open_at, end - LONGEST_CLOSING, end)
            slowdown = (end - self.oscillators.phase) / duration_s / self.frequency_hz
            self._tempo = self._tempo_goal = self._tempo * min(slowdown, 1)

    def stop(self) -> None:
        if self._bout is not None:
            self._bout = self._bout.closed(self.oscillators.phase, self._usual_hz)
            self._cadence_factor.release()
            self._ramp = self._ramp.held_from(0)
            self._tempo_goal = self._stopping_tempo()
            self._counting_steps = False

    def halt(self) -> None:
        """Take the legs to be standing already."""
        self._bout = None
        self._change_if_standing()

    def advance(self, duration_s: float) -> None:
        while self._bout is not None and duration_s > 0:
            step_s = min(duration_s, _LONGEST_STEP_S)
            duration_s -= step_s
            # The frequency at mid-step, as in `plan`.
            tempo_rise = _TEMPO_PER_S * self.envelope.tempo * step_s
            tempo = min(self._tempo + tempo_rise / 2, self._tempo_goal)
            usual_hz = tempo * self._frequency_at(self._ramp.after(step_s / 2).level, step_s / 2)
            cadence_factor = self._cadence_factor.value
            if self._follower:
                self._follower.advance(step_s, usual_hz)
                cadence_factor = self._cadence_factor.advance(step_s)
            self.oscillators.step(step_s, cadence_factor * usual_hz)
            self._ramp = self._ramp.after(step_s)
            self._tempo = min(self._tempo + tempo_rise, self._tempo_goal)
            self._blend = self._blend and self._blend.after(step_s)
            if self._bout.end < math.inf and self.oscillators.phase >= self._bout.end:
                self.halt()

    def angles_deg(self) -> Floats:
        """The present pose, in the order of `JOINTS`."""
        if self._bout is None:
            return self.standing_deg.copy()
        phase = self.oscillators.phase
        state = self.oscillators, phase, self._ramp.level, self._bout.gain_at(phase)
        angles_deg = np.array(self.pattern.pose(*state))
        return (
            self._blend.mixed(np.array(self._blend.old.pose(*state)), angles_deg, _NOW)
            if self._blend
            else angles_deg
        )

    def plan(self, follow_s: float) -> Plan:
        """What `advance` will do if `stop` is called `follow_s` from now, until the legs are at rest."""
        phase = self.oscillators.phase
        if self._bout is None:
            return Plan(
                PLAN_INTERVAL_S, self.standing_deg[:, None].repeat(2, axis=1), np.zeros(2), np.full(2, phase)
            )
        pace, ramp, tempo_goal = self.pattern.pace, self._ramp.held_from(follow_s), self._stopping_tempo()
        tempo_slope = _TEMPO_PER_S * self.envelope.tempo
        blend, lowest = self._blend, min(ramp.level, ramp.lead, ramp.final_level)
        slowest_hz = tempo_goal * min(pace.frequency_at(lowest), self._frequency_at(lowest))
        horizon_s = follow_s + (tempo_goal - self._tempo) / tempo_slope + _LONGEST_STOP_CYCLES / slowest_hz
        horizon_s += max(1 - self._cadence_factor.after(follow_s), 0) / self._cadence_factor.slope
        interval_s = max(PLAN_INTERVAL_S, horizon_s / (MAX_TRAJECTORY_POINTS - 4))
        # Even entries are the plan's points, odd ones the middles of its intervals.
        times_s = np.arange(2 * int(horizon_s / interval_s) + 7, dtype=np.float64) * (interval_s / 2)
        levels = ramp.levels(times_s)
        rising_from_s = 0.0 if self._tempo < self._tempo_goal else follow_s
        tempos = np.minimum(self._tempo + tempo_slope * np.maximum(times_s - rising_from_s, 0), tempo_goal)
        frequencies_hz = pace.frequency_hz(levels)
        frequencies_hz = tempos * (
            blend.frequencies_hz(frequencies_hz, levels, times_s) if blend else frequencies_hz
        )
        turning_hz = frequencies_hz
        if self._follower:
            cadence_factors = self._cadence_factor.released_at(follow_s, times_s)
            tempos, turning_hz = tempos * cadence_factors, frequencies_hz * cadence_factors
        ahead = np.concatenate((_NOW, turning_hz[1::2].cumsum() * interval_s))

        bout = self._bout.closed(
            phase + float(np.interp(follow_s, times_s[::2], ahead)),
            float(np.interp(follow_s, times_s, frequencies_hz)),
        )
        moving = int(ahead.searchsorted(bout.end - phase))
        # Two points of standing end the plan, so that its last velocity is plainly zero.
        ahead = np.minimum(ahead[: moving + 2], bout.end - phase)
        phases, points = phase + ahead, slice(0, 2 * len(ahead), 2)
        gains = bout.gains(phases)

        def angles_of(pattern: Pattern) -> Floats:
            form = pattern.pace.form(levels[points])
            elevations = pattern.elevations(self.oscillators, ahead, form)
            return pattern.joints(elevations, phases, form, gains).reshape(len(JOINTS), -1)

        angles_deg = angles_of(self.pattern)
        if blend:
            angles_deg = blend.mixed(angles_of(blend.old), angles_deg, times_s[points])
        speeds_kmh = speed_of(levels[points]) * tempos[points] * gains
        angles_deg[:, moving:], speeds_kmh[moving:] = self.standing_deg[:, None], 0
        return Plan(interval_s, angles_deg, speeds_kmh, phases)

    def _frequency_at(self, level: float, after_s: float = 0.0) -> float:
        frequency_hz = self.pattern.pace.frequency_at(level)
        if self._blend is None:
            return frequency_hz
        return float(
            self._blend.frequencies_hz(np.array([frequency_hz]), np.array([level]), _NOW + after_s)[0]
        )

    def _top_pace_kmh(self) -> float:
        """A change of gait first slows the walk until both gaits have room for it, and then begins."""
        if self._blend:
            return self._blend.top_kmh
        top_kmh = self.envelope.top_pace_kmh
        if self._wanted is None:
            return top_kmh
        room_kmh = min(self.envelope.top_blending_kmh, self._wanted.envelope.top_blending_kmh)
        if room_kmh < FULL_LIFT_KMH:  # It must wait until the legs stand.
            return top_kmh
        is_slow_enough = max(self._ramp.level, self._ramp.lead) <= level_of(room_kmh)
        if is_slow_enough and self._cadence_factor.value <= 1 and self._bout and self._bout.end == math.inf:
            self._blend = Blend(self.pattern, 1 / self.frequency_hz, room_kmh)
            self._take_over(self._wanted)
            return room_kmh
        return 0.95 * room_kmh

    def _change_if_standing(self) -> None:
        if self._bout is None:
            self._blend = None
            if self._wanted:
                self._take_over(self._wanted)

    def _take_over(self, other: "Walker") -> None:
        self.envelope, self.pattern, self._wanted = other.envelope, other.pattern, None

    def _start(self, pace_kmh: float, whole_steps: bool) -> float:
        """Begin with the right swing, and return the phase at which it ends."""
        cycle = math.ceil(self.oscillators.phase - SWING_START)
        self.oscillators = Oscillators(cycle + SWING_START)
        self._bout = Bout(cycle + SWING_END)
        self._ramp = Ramp(level_of(pace_kmh), level_of(pace_kmh), RAMP_LAG_S / self.envelope.tempo)
        self._tempo = self._tempo_goal = self.envelope.tempo
        self._may_go_on, self._counting_steps = not whole_steps, whole_steps
        self._cadence_factor.value = self._cadence_factor.goal = 1.0
        self._follower = PhaseFollower(self._following) if self._following and not whole_steps else None
        return self._bout.open_at

    def _listening(self, age_s: float) -> PhaseFollower | None:
        """The first and last steps say nothing about the person's rhythm."""
        if self._bout is None or self._bout.end < math.inf:
            return None
        then = self.oscillators.phase - max(age_s, 0) * self.frequency_hz
        return self._follower if then > self._bout.open_at + _SETTLED_CYCLES else None

    def _stopping_tempo(self) -> float:
        brisk = self._tempo / (_STOPPING_STRIDE_S * self._usual_hz)
        return min(max(self._tempo, brisk), self.envelope.tempo)
