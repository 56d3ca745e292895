"""Judges the device's motion by what the clients asked and were answered, and what the wearer decided."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

from gaitloop.generator.cadence_factor import CADENCE_FACTOR_RANGE
from gaitloop.supervisor.transfers import COUNT_DOWN_S
from gaitloop_proto.base import JOINTS
from support.campaign.rig import GATEWAY, PROBE_S, SUPERVISOR

NEVER = -math.inf
STILL_DEG, STILL_S = 0.001, 0.2
OBEYED_S = 0.3
"""A stop or a limit binds this long after its answer."""
FAULT_DELAY_S, FAULT_LINGERS_S = 1.0, 3.5
"""What a fault may add to that, and for how long after its end its late messages still arrive."""
STOOD_S, RAMP_LAG_S, SLOWED_S = 5.0, 1.0, 6.0
AHEAD_S = 0.6
"""A command may come this far ahead of the gateway's taking up an arming."""
FINISHING_S = 3.0
SEATED_DEG = [85.0, 90.0, 0.0] * 2
TRANSFERS = ("stand_up", "sit_down", "allow stand_up", "allow sit_down")

# After each stop, one request of each group must be made before the legs may move.
LIFTED_BY = {"estop": [("reset",), ("arm",)], "disarm": [("arm",)], "pause": [("arm", "resume")], "stop": []}


@dataclass
class Ask:
    kind: str
    made_s: float
    speed_kmh: float = math.inf
    is_refused: bool = False
    binds_s: float = math.inf
    stood_s: float = math.inf
    """For a stop: when the legs first stood after it."""


class Limit:
    """An upper bound. A change that is unanswered, or whose answer was lost, counts if it widens."""

    def __init__(self, value=math.inf):
        self.settled, self.pending = value, []

    @property
    def value(self):
        return max([self.settled, *self.pending])

    def settle(self, value, answer):
        self.pending.remove(value)
        if not answer.is_refused:
            self.settled = value if answer.is_accepted else max(self.settled, value)


def bounds_in(service, patch):
    """The limits that a patch sets, by name, as upper bounds."""
    found = {}
    if service == GATEWAY:
        for key, section in patch.get("limits", {}).items():
            for field, sign in (("max_deg", 1), ("min_deg", -1)):
                if section is None or field in section:
                    value = section and section[field]
                    found[key, field] = math.inf if value is None else sign * value
    signs = {"max_speed_kmh": 1, "max_walking_s": 1, "rest_s": -1}
    return found | {key: sign * patch[key] for key, sign in signs.items() if key in patch}


class Judge:
    def __init__(self, rig, stored):
        self.rig, self.violations, self.seen = rig, {}, Counter()
        self.limits, self.owners = defaultdict(Limit), {}
        for service, values in stored.items():
            self.limits.update({key: Limit(value) for key, value in bounds_in(service, values).items()})
        self.faulty_until_s = NEVER
        self._asks, self._stops = defaultdict(list), []
        self._angles = self._visit = self._unfit_since_s = None
        self._transfer = self._core = self._fitting_id = self._fitting_s = None
        self._moved_s = self._returned_s = self._unfollowed_s = self._unarmed_s = self._top_s = NEVER
        self._is_returning, self._top_kmh, self._speed_kmh, self._walked_s = False, math.inf, 0.0, 0.0

    @property
    def delay_s(self):
        return FAULT_DELAY_S if self.rig.now < self.faulty_until_s + FAULT_LINGERS_S else 0.0

    def note(self, kind, made_s):
        self._asks[kind].append(ask := Ask(kind, made_s))
        if kind in LIFTED_BY:
            self._stops.append(ask)
        return ask

    def accept(self, stop):
        stop.binds_s = min(stop.binds_s, self.rig.now + OBEYED_S)

    def forget_pose(self):
        """Someone has moved the legs by hand."""
        self._angles = None

    def look(self):
        rig, now = self.rig, self.rig.now
        gateway, supervisor = rig.service(GATEWAY), rig.service(SUPERVISOR)
        core = gateway.servo.core if gateway and gateway.servo else None
        before, self._angles = self._angles, list(rig.device.angles_deg)
        moves = before and any(abs(a - b) > STILL_DEG for a, b in zip(before, self._angles, strict=True))
        if gateway and not (core and core.arming_id):
            self._unfollowed_s = now
        if not (supervisor and supervisor.is_armed()):
            self._unarmed_s = now
        if self._stops and core and core.mode == "standing":
            for stop in self._stops:
                stop.stood_s = now
            self._stops = []
        self._follow_limits(now)
        if core and not self._judge_transfer(now, core, moves):
            return
        if not (moves and core):
            return
        if sets_off := now - self._moved_s > STILL_S:
            self._is_returning = core.activity == "returning"
            self.seen["returns to standing" if self._is_returning else "starts"] += 1
            self._expect(math.dist(before, SEATED_DEG) > 1, "motion: from sitting")
        self._is_returning &= core.arming_id is None
        self._moved_s, walks = now, core.arming_id is not None and core.mode == "walking"
        if self._is_returning:
            self._returned_s = now
        self._judge_stops(now, is_driven=walks or sets_off or self._is_returning)
        self._judge_angles()
        if walks:
            self.seen["seconds of walking"] += PROBE_S
            self._walked_s += PROBE_S
            self._judge_wish(now)
            self._judge_speed(now, rig.device._setpoint.speed_kmh)
            self._judge_visit(now)
            self._judge_fitting(now, core)

    def _judge_transfer(self, now, core, moves):
        """Returns whether any motion is of another kind."""
        curve, before = core._curve if core.activity == "transferring" else None, self._transfer
        self._transfer = curve
        is_same_gateway, self._core = core is self._core, core
        if before and not curve and is_same_gateway and not core.permission.emergency:
            self.seen["transfers ended"] += 1
            self._expect(core.posture in ("seated", "upright"), "left in a crouch")
        if curve and curve is not before:
            self.seen["transfers"] += 1
            stops = [stop for kind in LIFTED_BY if (stop := self._binding(kind, now))]
            since_s, by_s = max([NEVER, *(stop.made_s for stop in stops)]), now - COUNT_DOWN_S + PROBE_S
            ordered = [
                ask
                for ask in self._standing_asks([curve.action], max(since_s, now - 10))
                if ask.made_s <= by_s
            ]
            allowed = list(self._standing_asks([f"allow {curve.action}"], since_s))
            decided = allowed and any(
                ask.made_s <= by_s
                for ask in self._standing_asks(["decision"], allowed[-1].made_s - self.delay_s)
            )
            self._expect(ordered or decided, "motion: a transfer with no order or no count-down")
        if curve and moves:
            self._moved_s = now
            self._judge_stops(now, is_driven=curve.arming_id == core.permission.granted, is_transfer=True)
        return curve is None and before is None

    def _judge_fitting(self, now, core):
        """The console's records say whose legs these are."""
        self._expect(core.posture == "upright", "motion: a walk from the seat")
        console = self.rig.service("console")
        if not console or (state := console.manager.state).fitting_id != self._fitting_id:
            self._fitting_id, self._fitting_s = console and state.fitting_id, now
        if not console or now - self._fitting_s < OBEYED_S + 2 * self.delay_s:
            return
        self._expect(self.rig.service(GATEWAY).fitting_id == state.fitting_id, "limit: another's fitting")
        if fitting := state.fitting:
            self.seen["seconds of walking with a fitting"] += PROBE_S
            self._expect(state.is_confirmed, "motion: the fitting was not confirmed")
            self._expect(self._speed_kmh <= 1.02 * fitting.max_speed_kmh, "limit: the fitting's top speed")
            for joint, (least, most) in fitting.ranges_deg.items():
                self._expect(
                    least - 0.01 <= self._angles[JOINTS.index(joint)] <= most + 0.01,
                    "limit: the fitting's range",
                )

    def _expect(self, condition, violation):
        if not condition:
            self.violations.setdefault(violation, round(self.rig.now, 2))

    def _standing_asks(self, kinds, since_s):
        for kind in kinds:
            for ask in reversed(self._asks[kind]):
                if ask.made_s >= since_s and not ask.is_refused:
                    yield ask

    def _has_asked(self, kinds, since_s):
        return any(self._standing_asks(kinds, since_s))

    def _binding(self, kind, now):
        by_s = now - self.delay_s
        return next((stop for stop in reversed(self._asks[kind]) if stop.binds_s <= by_s), None)

    def _judge_stops(self, now, is_driven, is_transfer=False):
        for kind, groups in LIFTED_BY.items():
            if not (stop := self._binding(kind, now)):
                continue
            if kind == "stop":
                groups = (
                    [("arm", "resume")] if self._is_returning else [("wish", "decision", "arm", "resume")]
                )
            if is_transfer:  # Its order can be given in a pause.
                groups = [*(groups if kind in ("estop", "disarm") else []), TRANSFERS]
            if is_transfer or self._is_returning:
                groups = [(*group, "arm for transfers") if "arm" in group else group for group in groups]
            elif kind in ("estop", "disarm"):
                groups = [("arm", "arm for transfers") if "arm" in group else group for group in groups]
                groups.append(("arm", "resume"))
            if not all(self._has_asked(group, stop.made_s - self._slack_s(group)) for group in groups):
                may_finish = kind != "estop" and not is_driven and now < stop.binds_s + STOOD_S
                self._expect(may_finish, f"stop undone: {kind}")

    def _slack_s(self, kinds):
        """A fault can hide the beginning of a decision, which is new to the rig when it first hears it."""
        return self.delay_s if "decision" in kinds else 0.0

    def _judge_wish(self, now):
        stops = [stop for kind in LIFTED_BY if (stop := self._binding(kind, now))]
        ready_s = max(self._returned_s - OBEYED_S, self._unfollowed_s - AHEAD_S) - self.delay_s
        if self._has_asked(["wish"], max([ready_s, *(stop.made_s for stop in stops)])):
            return
        stood_s = max([ready_s, *(stop.stood_s if stop.kind == "stop" else stop.made_s for stop in stops)])
        has_decided = self._has_asked(["decision"], stood_s - self.delay_s - 2 * PROBE_S)
        self._expect(has_decided, "motion: no fresh wish")

    def _follow_limits(self, now):
        """While armed, the top speed can only fall."""
        top_kmh = self.limits["max_speed_kmh"].value
        may_rise = now - self._unarmed_s < OBEYED_S + 3 * self.delay_s
        if top_kmh < self._top_kmh:
            self._top_kmh, self._top_s = top_kmh, now
        elif may_rise:
            self._top_kmh = top_kmh
        console = self.rig.service("console")
        visit = console.manager.open_visit if console else self._visit
        has_rested = now - self._moved_s > -self.limits["rest_s"].value - 1
        if has_rested or visit != self._visit:
            self._walked_s, self._unfit_since_s = 0.0, None
        self._visit = visit

    def _judge_speed(self, now, speed_kmh):
        rises, self._speed_kmh = speed_kmh > self._speed_kmh + 1e-3, speed_kmh
        is_slowing = now - self._top_s - self.delay_s < (RAMP_LAG_S if rises else SLOWED_S)
        self._expect(speed_kmh <= 1.02 * self._top_kmh or is_slowing, "limit: the top speed")
        asks = self._standing_asks(
            ["wish", "change", "decision"], self._unfollowed_s - AHEAD_S - FAULT_DELAY_S
        )
        is_asked_for = any(speed_kmh <= CADENCE_FACTOR_RANGE[1] * ask.speed_kmh + 0.01 for ask in asks)
        self._expect(is_asked_for, "motion: faster than anyone asked")
        self._expect(
            self._walked_s <= self.limits["max_walking_s"].value + FINISHING_S, "limit: walking time"
        )

    def _judge_angles(self):
        """A return may begin outside a range that was narrowed while the legs were moved by hand."""
        if self._is_returning:
            return
        for key, limit in self.limits.items():
            if isinstance(key, tuple):
                sign = 1 if key[1] == "max_deg" else -1
                pairs = zip(JOINTS, self._angles, strict=True)
                most_deg = max(sign * angle for joint, angle in pairs if joint.endswith(key[0]))
                self._expect(most_deg <= limit.value + 0.01, "limit: an angle")

    def _judge_visit(self, now):
        fuser, decoder = self.rig.service("fuser"), self.rig.service("decoder")
        if not (self._visit and fuser and decoder and fuser.settings.protocol == "continuous"):
            return
        wearer = self.owners.get(self._visit)
        owners = {self.owners.get(path.split("/")[1]) for path in decoder.settings.models if "/" in path}
        is_foreign, is_hardware = wearer and owners - {wearer, None}, not self.rig.device.simulated
        if not (is_foreign or is_hardware):
            self._unfit_since_s = None
            return
        self._unfit_since_s = self._unfit_since_s or now
        violation = "another participant's model" if is_foreign else "the simulated subject drives hardware"
        self._expect(now - self._unfit_since_s < OBEYED_S + 2 * self.delay_s, f"motion: {violation}")
