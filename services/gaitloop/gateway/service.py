"""The exoskeleton-gateway service."""

import logging
import sys
import threading
from functools import partial

from gaitloop.errors import SettingError
from gaitloop.gateway.devices import driver_class
from gaitloop.gateway.limits import check_pose, narrowed
from gaitloop.gateway.safety.authority import Authority
from gaitloop.gateway.safety.core import Core
from gaitloop.gateway.safety.plan import Plan
from gaitloop.gateway.servo import Servo
from gaitloop.gateway.settings import GatewaySettings
from gaitloop.runtime.clock import Lateness
from gaitloop.runtime.service import Service
from gaitloop_proto import topics
from gaitloop_proto.messages import Arrival, ExoInfo, ExoTiming, Permit, SafetyRequest, Trajectory, Trip
from gaitloop_proto.messages.safety import ESTOP_REASON

log = logging.getLogger(__name__)

# How long a handler can keep the servo thread waiting. Python's default is more than two ticks.
SWITCH_INTERVAL_S = 0.0003


class GatewayService(Service[GatewaySettings]):
    name = "exoskeleton-gateway"
    defaults = GatewaySettings()

    def setup(self) -> None:
        sys.setswitchinterval(SWITCH_INTERVAL_S)
        self.servo: Servo | None = None
        # Outlives any one device, so that changing the device clears no trip.
        self._authority = Authority(self.bus.boot_id)
        # Guards the authority and the servo. The clock is read inside it, so that they see time in order.
        self._lock = threading.Lock()
        self._published_s = 0.0
        self._logged_trip: Trip | None = None
        self._lateness = Lateness()
        self._arrivals: list[Arrival] = []
        self._holds_s: list[float] = []
        self.bus.subscribe(topics.PERMIT, self._on_permit)
        self.bus.subscribe(topics.SAFETY_REQUEST, self._on_safety_request)
        self.bus.subscribe(topics.TRAJECTORY, self._on_trajectory)
        self._servo_timer = self.every(0.01, self._tick_on_time, own_thread=True)
        self.every(topics.EXO_STATE.period_s, self._publish_new_state)
        self.every(topics.EXO_INFO.period_s, self._publish_info)
        self.every(topics.EXO_TIMING.period_s, self._publish_timing)

    def apply(self, settings: GatewaySettings, touched: frozenset[str]) -> None:
        if self.servo is None or self.servo.device != settings.device:
            self._open(settings)
        else:
            limits = narrowed(self.servo.driver.limits, settings)
            with self._lock:
                if limits != self.servo.core.limits:
                    check_pose(limits, self.servo.core.targets_deg)
                    self.servo.core.set_limits(limits)
                self.servo.driver.configure(settings)
        self._publish_info()

    def is_armed(self) -> bool:
        with self._lock:
            moving = self.servo is not None and self.servo.core.is_moving
            return moving or self._authority.granted is not None or super().is_armed()

    def problems(self) -> list[str]:
        failure = self.servo.core.failure if self.servo else "No exoskeleton is connected."
        return [failure] if failure else []

    def warnings(self) -> list[str]:
        spasm = self.servo and self.servo.driver.simulated and self.settings.wearer.spasm_nm
        return ["The simulated wearer has a spasm. Set wearer.spasm_nm to 0 to end it."] if spasm else []

    def on_connect(self) -> None:
        super().on_connect()
        self._publish_info()

    def close(self) -> None:
        with self._lock:
            servo, self.servo = self.servo, None
        if servo:
            servo.shut_down(self.now)

    def _open(self, settings: GatewaySettings) -> None:
        device = driver_class(settings.device)
        limits, period_s = narrowed(device.limits, settings), 1 / device.servo_rate_hz
        try:
            driver = device(settings, self.context.data_dir)
        except OSError as error:
            raise SettingError("device", f"The device {settings.device} cannot be opened: {error}") from None
        self.close()
        with self._lock:
            self.servo = Servo(settings.device, driver, Core(self._authority, limits, period_s, self.now()))
            self._servo_timer.period_s = period_s

    def _tick_on_time(self) -> None:
        self._tick(self._servo_timer.due_s)

    def _tick(self, due_s: float | None = None) -> None:
        with self._lock:
            if (servo := self.servo) is None:
                return
            trip, held_for, now = self._authority.trip, servo.held_for, self.now()
            events = servo.tick(now)
            tripped = self._authority.trip is not trip
            if servo.held_for is not held_for:
                self._holds_s.append(self.now())
            if due_s is not None:
                self._lateness.note(due_s, self._servo_timer.period_s, now)
        if tripped:
            self.context.call_soon(self._publish_new_state)
        for event in events:
            self.context.call_soon(partial(self.bus.publish, topics.GAIT_EVENT, event))

    def _on_permit(self, permit: Permit) -> None:
        with self._lock:
            self._authority.on_permit(permit, self.now())
        self._hold_at_once()

    def _on_safety_request(self, request: SafetyRequest) -> None:
        if request.action == "estop":
            with self._lock:
                self._authority.latch("emergency", ESTOP_REASON)
            self._hold_at_once()

    def _hold_at_once(self) -> None:
        if self.servo and self.servo.must_hold:
            self._tick()
            self._publish_state()

    def _on_trajectory(self, trajectory: Trajectory) -> None:
        if self.servo and trajectory.epoch == self._authority.granted:
            plan = Plan(trajectory, self.bus.sent_at(trajectory), self.servo.core.limits)
            with self._lock:
                self.servo.core.on_plan(plan, self.now())
            if trajectory.cause_time_s is not None and not plan.flaw:
                self._arrivals.append(Arrival(cause_time_s=trajectory.cause_time_s, time_s=self.now()))

    def _publish_new_state(self) -> None:
        # A servo loop that hangs is thus silent, and its permit runs out.
        if self.servo and self.servo.ticked_s > self._published_s:
            self._publish_state()

    def _publish_state(self) -> None:
        with self._lock:
            if self.servo is None or (state := self.servo.state()) is None:
                return
            self._published_s = self.servo.ticked_s
        self.bus.publish(topics.EXO_STATE, state, self._published_s)
        if state.trip and state.trip != self._logged_trip:
            self._logged_trip = state.trip
            log.warning("tripped", extra={"stop": state.trip.stop, "reason": state.trip.reason})

    def _publish_timing(self) -> None:
        with self._lock:
            lateness_us, holds_s, self._holds_s = self._lateness.take_us(), self._holds_s, []
        arrivals, self._arrivals = self._arrivals, []
        timing = ExoTiming(lateness_us=lateness_us, trajectories=arrivals, holds_s=holds_s)
        self.bus.publish(topics.EXO_TIMING, timing)

    def _publish_info(self) -> None:
        if servo := self.servo:
            info = ExoInfo(
                device=servo.device,
                simulated=servo.driver.simulated,
                servo_rate_hz=servo.driver.servo_rate_hz,
                limits=dict(servo.core.limits),
                control=dict.fromkeys(servo.core.limits, "position"),
            )
            self.bus.publish(topics.EXO_INFO, info)
