"""Decides each setpoint. Each tick calls `advance`, writes what it returns, then calls `observe`."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Literal

from gaitloop.gateway.safety.joint_target import LimitedJointTarget
from gaitloop.gateway.safety.monitor import Monitor, in_range, is_finite
from gaitloop.gateway.safety.permission import MotionPermission
from gaitloop.gateway.safety.plan import CheckedPlan, Curve, way_back
from gaitloop.gateway.safety.postures import Postures
from gaitloop.gateway.safety.transfer import TransferCurve, transfer_from
from gaitloop.gateway.safety.values import STALL_S, Goals, Limits, Reading, Setpoint
from gaitloop_proto.base import ArmingId, Joint, Mode, Posture, TransferAction
from gaitloop_proto.messages import ExoInfo
from gaitloop_proto.messages.motion import Pose
from gaitloop_proto.messages.safety import NO_STRIDE_REASON

FIRST_PLAN_S = 0.5
NEXT_PLAN_S = 0.25
MISMATCH_DEG = 6.0
STILL_DEG_S = 0.1
# A tick later than this pauses the motion, which then plays a little fast until it has caught up.
LATENESS_S = 0.008
CATCH_UP = 0.1
MAX_LAG_S = 0.3

Activity = Literal["holding", "returning", "transferring", "following", "finishing the step", "braking"]


class Core:
    """Holds, returns to standing, stands up or sits down, follows a plan, finishes the step or brakes."""

    def __init__(self, permission: MotionPermission, limits: Limits, period_s: float, now: float) -> None:
        self.permission, self.limits = permission, limits
        self.failure: str | None = None
        """Why the device is unusable now."""
        self.steer: Callable[[Goals], Goals] | None = None
        """Lets a control mode lead the targets away from the plan. They keep within the limits."""
        self.standing_deg = [0.0] * len(limits)
        self.is_outside_ranges = False
        """The legs were there before the fitting. Until they are inside, they may stay, and go no further."""
        self._rig_limits, self._monitor, self._postures = limits, Monitor(limits), Postures()
        self._transfer_refusals: dict[TransferAction, str] = {}
        self._joints = [LimitedJointTarget(limit, 0.0) for limit in limits.values()]
        self._pose_unknown = True  # The device holds by itself, at a pose that we have yet to read.
        self._followed: ArmingId | None = None
        self._transferred: ArmingId | None = None
        self._curve: Curve | None = None
        self._has_moved = False
        self._waiting: deque[CheckedPlan] = deque()
        self._plan_due_s = self._tick_s = now
        self._longest_step_s = period_s + LATENESS_S
        self._step_s = self._lag_s = 0.0

    @property
    def arming_id(self) -> ArmingId | None:
        return self._followed if self._followed == self.permission.granted else None

    @property
    def plan(self) -> CheckedPlan | None:
        return self._curve if isinstance(self._curve, CheckedPlan) else None

    @property
    def targets_deg(self) -> list[float]:
        return [joint.angle for joint in self._joints]

    @property
    def is_moving(self) -> bool:
        if isinstance(self._curve, TransferCurve):
            return True  # Until its arrival is noted, or it would be reported as held half way for a tick.
        unfinished = self._curve is not None and self._tick_s - self._lag_s < self._curve.end_s
        return unfinished or any(abs(joint.velocity) > STILL_DEG_S for joint in self._joints)

    @property
    def activity(self) -> Activity:
        if self.arming_id is not None:
            return "following"
        if isinstance(self._curve, TransferCurve):
            return "transferring"
        if self._curve is not None:
            return "finishing the step" if self.plan else "returning"
        return "braking" if self.is_moving else "holding"

    @property
    def pose(self) -> Pose:
        pose = self._postures.pose(self._by_joint(self.targets_deg))
        return "in-stride" if pose == "standing" and self.is_outside_ranges else pose

    @property
    def posture(self) -> Posture:
        return self._postures.posture

    @property
    def mode(self) -> Mode:
        if self.permission.emergency or self._pose_unknown:
            return "held"
        if self.arming_id is not None and self.plan and self.plan.trajectory.mode != "standing":
            return self.plan.trajectory.mode
        at_pose = self.pose == "standing"
        if self.is_moving and not (at_pose and self.arming_id is not None):
            return "stopping"
        return "standing" if at_pose else "held"

    def fit(self, device: ExoInfo) -> None:
        """The rig's limits must include the present targets. No limit changes while the legs move."""
        self._transfer_refusals = device.transfer_refusals
        self._postures.can_rise = "stand_up" not in device.transfer_refusals
        if not self.is_moving:
            self.limits, self._rig_limits = device.limits, device.rig_limits
            self.standing_deg = list(device.standing_deg.values())
            self._postures.refit(device.standing_deg, device.seated_deg, self._by_joint(self.targets_deg))
            self._hold_at(self.targets_deg)
            self._curve = self._curve if self.arming_id else None  # It has been played, and led elsewhere.

    def on_plan(self, plan: CheckedPlan, now: float) -> None:
        self._check_deadlines(now)
        if plan.trajectory.epoch != self.arming_id:
            return
        if plan.flaw:
            self.permission.latch("controlled", f"The planned movement {plan.flaw}.")
        else:
            self._waiting.append(plan)
            self._plan_due_s = plan.start_s + NEXT_PLAN_S

    def advance(self, now: float) -> Setpoint | None:
        """The next setpoint; None while the device must be left to hold by itself."""
        self._keep_time(now)
        self._check_deadlines(now)
        if self._pose_unknown and not self.is_moving:
            return None
        time_s, step_s = now - self._lag_s, self._step_s
        self._choose_curve(time_s, now)
        if self._curve is None:
            for joint in self._joints:
                joint.brake(step_s)
        else:
            pace, planned = 1 + self._catch_up(), self._curve.at(time_s)
            goals = self.steer(planned) if self.steer else planned
            for joint, (angle, velocity) in zip(self._joints, goals, strict=True):
                joint.follow(angle, velocity * pace, step_s)
        speed_kmh, phase = self._curve.progress(time_s) if self._curve else (0.0, 0.0)
        return Setpoint(
            self.targets_deg, [joint.velocity for joint in self._joints], step_s, speed_kmh, phase
        )

    def observe(self, reading: Reading | None) -> None:
        """Judge a reading; None if nothing has come from the device since the last one."""
        self.failure = self._monitor.failure(reading, self._step_s)
        if self._pose_unknown and reading and is_finite(reading):
            self._postures.find(self._by_joint(reading.angles_deg))
        if self.failure:
            self.fail(self.failure)
        elif reading:
            if self._pose_unknown and not self.is_moving and in_range(reading.angles_deg, self._rig_limits):
                self._hold_at(reading.angles_deg)
                self._pose_unknown = False
            targets_deg = reading.angles_deg if self._pose_unknown else self.targets_deg
            if excess := self._monitor.excess(reading, targets_deg, self._step_s):
                self._curve = None  # Now, so that even an instant reset cannot resume it.
                self.permission.latch("emergency", excess)

    def fail(self, reason: str) -> None:
        self.failure, self._pose_unknown, self._curve = reason, True, None
        self.permission.latch("emergency", reason)

    def _by_joint(self, angles_deg: Sequence[float]) -> dict[Joint, float]:
        return dict(zip(self.limits, angles_deg, strict=True))

    def _hold_at(self, angles_deg: Sequence[float]) -> None:
        """A range that leaves a joint outside is stretched to it, as far as the rig's own limits go."""
        held = {}
        for (joint, limit), rig, angle in zip(
            self.limits.items(), self._rig_limits.values(), angles_deg, strict=True
        ):
            angle = min(max(angle, rig.min_deg), rig.max_deg)
            reach = {"min_deg": min(limit.min_deg, angle), "max_deg": max(limit.max_deg, angle)}
            held[joint] = limit.model_copy(update=reach)
        self._joints = list(map(LimitedJointTarget, held.values(), angles_deg))
        self._monitor.limits, self.is_outside_ranges = held, held != self.limits

    def _keep_time(self, now: float) -> None:
        elapsed_s = now - self._tick_s
        if elapsed_s > STALL_S and self.is_moving:
            reason = f"The computer stalled for {elapsed_s:.2f} s, so the exoskeleton stopped by itself."
            self.permission.latch("emergency", reason)
            for joint in self._joints:
                joint.halt()
        self._step_s = min(elapsed_s, self._longest_step_s)
        lag_s = self._lag_s + elapsed_s - self._step_s * (1 + self._catch_up())
        self._lag_s = lag_s if self.is_moving or self._waiting else 0.0
        self._tick_s = now

    def _catch_up(self) -> float:
        return min(CATCH_UP, 2 * self._lag_s)

    def _check_deadlines(self, now: float) -> None:
        self.permission.check_lease(now)
        if self.arming_id is not None and now > self._plan_due_s:
            self.permission.latch("controlled", "The exoskeleton stopped receiving its walking pattern.")
        if self.arming_id is not None and self._lag_s > MAX_LAG_S:
            self.permission.latch("controlled", "The computer is too busy to move the exoskeleton on time.")

    def _choose_curve(self, time_s: float, now: float) -> None:
        while self._waiting and (self.arming_id is None or self._waiting[0].start_s <= time_s):
            self._take(self._waiting.popleft(), time_s)
        if isinstance(self._curve, TransferCurve) and not self.permission.emergency:
            self._guide_transfer(self._curve, time_s)
        if self._curve and self._must_end(self._curve, time_s):
            if self.is_outside_ranges and self._is_at(self._curve.rest_deg):
                self._hold_at(self._curve.rest_deg)
            self._curve = None
        if self._curve is not None:
            self._has_moved = True
        elif self._has_moved and not self.is_moving:
            self._has_moved = False
            self._postures.note_braked(self._by_joint(self.targets_deg))
        if self.permission.granted is not None and self.activity == "holding":
            self._begin(time_s, now)

    def _guide_transfer(self, curve: TransferCurve, time_s: float) -> None:
        has_lost_its_permit = curve.arming_id != self.permission.granted
        if has_lost_its_permit:
            curve.stop(time_s)
            self._postures.head(curve.action)
        if self._must_end(curve, time_s):
            self._postures.arrive(curve.action)

    def _must_end(self, curve: Curve, time_s: float) -> bool:
        """With no curve, the joints brake and hold."""
        activity = self.activity
        return_was_stopped = activity == "returning" and not self.permission.return_only
        has_arrived = activity != "following" and time_s >= curve.end_s and self._is_at(curve.rest_deg)
        return self.permission.emergency is not None or return_was_stopped or has_arrived

    def _begin(self, time_s: float, now: float) -> None:
        """Motion is permitted, and the legs are at rest."""
        pose, return_only, transfer = self.pose, self.permission.return_only, self.permission.transfer
        if pose == "out-of-stride":
            self.permission.latch("controlled", NO_STRIDE_REASON)
        elif pose == "in-stride" and not return_only:
            self.permission.latch(
                "controlled", "The legs were not standing when they were permitted to walk."
            )
        elif pose == "in-stride":
            self._curve = way_back(self.targets_deg, self.standing_deg, time_s, self.limits)
        elif transfer:
            self._begin_transfer(*transfer, time_s)
        elif pose == "standing" and not return_only:
            self._followed, self._plan_due_s = self.permission.granted, now + FIRST_PLAN_S

    def _begin_transfer(self, action: TransferAction, duration_s: float, time_s: float) -> None:
        if refusal := self._transfer_refusals.get(action):
            self.permission.latch("controlled", refusal)
        elif self._transferred != self.permission.granted:
            goal_deg = self._postures.standing_deg if action == "stand_up" else self._postures.seated_deg
            is_whole = self.posture == ("seated" if action == "stand_up" else "upright")
            path = transfer_from(action, is_whole, self._by_joint(self.targets_deg), goal_deg, self.limits)
            self._curve = curve = TransferCurve(action, path, is_whole, time_s, duration_s, self.limits)
            self._transferred = curve.arming_id = self.permission.granted
            self._postures.head(action)

    def _take(self, plan: CheckedPlan, time_s: float) -> None:
        plan_is_for_this_arming = plan.trajectory.epoch == self.arming_id
        if not plan_is_for_this_arming:
            return
        pairs = zip(self._joints, plan.at(time_s), strict=True)
        starts_at_the_legs = all(
            abs(joint.angle + joint.velocity * self._step_s - to) <= MISMATCH_DEG for joint, (to, _) in pairs
        )
        # A foot lifter's targets ride on the wearer's own ankle in stance, and so are away from any plan.
        targets_leave_the_plan = self.steer is not None
        if starts_at_the_legs or targets_leave_the_plan:
            self._curve = plan
        else:
            self.permission.latch("controlled", "The planned movement does not start where the legs are.")

    def _is_at(self, rest_deg: list[float]) -> bool:
        pairs = zip(self._joints, rest_deg, strict=True)
        return all(abs(joint.angle - to) < 0.01 and abs(joint.velocity) < STILL_DEG_S for joint, to in pairs)
