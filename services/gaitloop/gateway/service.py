"""The exoskeleton-gateway service."""

import logging
import sys
import threading
from functools import partial

from gaitloop.common.errors import SettingError
from gaitloop.common.plugin_options import nested_schema
from gaitloop.common.runtime.clock import Lateness
from gaitloop.common.runtime.service import Service
from gaitloop.common.runtime.settings import Values
from gaitloop.gateway.connector import RETRY_S, Connector
from gaitloop.gateway.devices import driver_class
from gaitloop.gateway.devices.driver import Driver
from gaitloop.gateway.limits import check_pose
from gaitloop.gateway.safety.permission import MotionPermission
from gaitloop.gateway.safety.plan import CheckedPlan
from gaitloop.gateway.servo import Servo
from gaitloop.gateway.settings import GatewaySettings
from gaitloop.gateway.setup import DeviceSetup, choose
from gaitloop_proto import topics
from gaitloop_proto.base import ArmingId, Mode, Posture
from gaitloop_proto.messages import (
    Arrival,
    ExoMode,
    ExoState,
    ExoTiming,
    Permit,
    SafetyRequest,
    Trajectory,
    Trip,
)

log = logging.getLogger(__name__)

# How long a handler can keep the servo thread waiting. Python's default is more than two ticks.
SWITCH_INTERVAL_S = 0.0003


class GatewayService(Service[GatewaySettings]):
    """Opens the device, runs its servo loop, and publishes its state."""

    name = "exoskeleton-gateway"
    defaults = GatewaySettings()
    uses_fitting = True

    def setup(self) -> None:
        sys.setswitchinterval(SWITCH_INTERVAL_S)
        self.servo: Servo | None = None
        self._setup: DeviceSetup | None = None
        self._connector = Connector(self.context, self._on_connected)
        # Outlives any one device, so that changing the device clears no latched stop.
        self._permission = MotionPermission(self.bus.boot_id)
        # Guards the permission and the servo. The clock is read inside it, so that they see time in order.
        self._lock = threading.Lock()
        self._published_s = self._mode_due_s = 0.0
        self._mode: tuple[Mode, ArmingId | None, Posture] | None = None
        self._logged_stop: Trip | None = None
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
        self.every(RETRY_S, self._keep_connected)

    def refusals(self, settings: GatewaySettings) -> list[str]:
        choose(settings)  # A mistake in the settings themselves is named first.
        try:
            choose(settings, self.fitting)
        except SettingError as error:
            return [f"That does not go with the fitting of the visit in progress. {error}"]
        return []

    def rehearse(self, settings: GatewaySettings) -> None:
        driver_class(settings.device)

    def apply(self, settings: GatewaySettings, touched: frozenset[str]) -> None:
        setup, before = choose(settings, self.fitting, self.fitting_id), self._setup
        if before is None or not setup.is_same_device(before):
            self._open(setup)
        elif servo := self.servo:
            with self._lock:
                if setup.info != before.info:
                    check_pose(setup.info.rig_limits, servo.core.targets_deg)
                    servo.core.fit(setup.info)
                    servo.driver.place_seat(setup.info.seated_deg)
                if not setup.is_same_control(before):
                    servo.set_control(setup.control())
                servo.driver.configure(setup.settings)
        self._setup = setup
        self._publish_info()

    def fit(self) -> None:
        if self._setup:  # Otherwise the settings are at fault, and their correction takes up the fitting.
            self.apply(self.settings, frozenset())

    def is_armed(self) -> bool:
        with self._lock:
            moving = self.servo is not None and self.servo.core.is_moving
            return moving or self._permission.granted is not None or super().is_armed()

    def problems(self) -> list[str]:
        failure = self.servo.core.failure if self.servo else self._connector.problem
        return [failure] if failure else []

    def warnings(self) -> list[str]:
        warnings = self._setup.warnings() if self._setup else []
        if self.servo and self.servo.core.is_outside_ranges and self.servo.core.posture != "upright":
            warnings.append(
                "A joint is outside the fitting's range, and stays there until the person stands up."
            )
        return [*warnings, *(self.servo.driver.warnings if self.servo else ())]

    def settings_schema(self) -> Values:
        schema = super().settings_schema()
        if self._setup and (model := self._setup.driver.options_class):
            schema["properties"]["device_options"] = nested_schema(model, schema)
        return schema

    def on_connect(self) -> None:
        super().on_connect()
        self._publish_info()

    def close(self) -> None:
        self._connector.cancel()
        if servo := self._detach():
            servo.shut_down(self.now)

    def _open(self, setup: DeviceSetup) -> None:
        if not setup.driver.simulated:
            self.close()
            return self._connector.connect(setup)
        try:
            driver = setup.driver(setup.settings, self.context.data_dir)
        except OSError as error:
            raise SettingError("device", f"The device {setup.name} cannot be opened: {error}") from None
        self.close()
        return self._attach(setup, driver)

    def _attach(self, setup: DeviceSetup, driver: Driver) -> None:
        with self._lock:
            self.servo = Servo(driver, setup.core(self._permission, self.now()))
            self.servo.set_control(setup.control())
            driver.place_seat(setup.info.seated_deg)
            self._servo_timer.period_s = 1 / driver.servo_rate_hz

    def _detach(self) -> Servo | None:
        with self._lock:
            servo, self.servo = self.servo, None
        return servo

    def _on_connected(self, driver: Driver) -> None:
        assert self._setup
        driver.configure(self._setup.settings)  # They may have changed while it was being opened.
        self._attach(self._setup, driver)
        self.beat()

    def _keep_connected(self) -> None:
        with self._lock:
            cut_off = self.servo is not None and self.servo.is_cut_off and not self.servo.driver.simulated
        if cut_off and self._setup and (servo := self._detach()):
            self._connector.connect(self._setup, stale=servo.driver)
        self._connector.retry()

    def _tick_on_time(self) -> None:
        self._tick(self._servo_timer.due_s)

    def _tick(self, due_s: float | None = None) -> None:
        with self._lock:
            if (servo := self.servo) is None:
                return
            latched_stop, held_for, now = self._permission.latched_stop, servo.held_for, self.now()
            events = servo.tick(now)
            has_latched = self._permission.latched_stop is not latched_stop
            if servo.held_for is not held_for:
                self._holds_s.append(self.now())
            if due_s is not None:
                self._lateness.note(due_s, self._servo_timer.period_s, now)
        if has_latched:
            self.context.call_soon(self._publish_new_state)
        for event in events:
            self.context.call_soon(partial(self.bus.publish, topics.GAIT_EVENT, event))

    def _on_permit(self, permit: Permit) -> None:
        with self._lock:
            latched_stop = self._permission.latched_stop
            self._permission.on_permit(permit, self.now())
            if latched_stop and not self._permission.latched_stop and self.servo:
                self.servo.reset(self.now())
        self._hold_at_once()

    def _on_safety_request(self, request: SafetyRequest) -> None:
        if request.action == "estop":
            with self._lock:
                self._permission.on_stop_button()
            self._hold_at_once()

    def _hold_at_once(self) -> None:
        if self.servo and self.servo.must_hold:
            self._tick()
            self._publish_state()

    def _on_trajectory(self, trajectory: Trajectory) -> None:
        if self.servo and trajectory.epoch == self._permission.granted:
            core = self.servo.core
            plan = CheckedPlan(trajectory, self.bus.sent_at(trajectory), core.limits, core.standing_deg)
            with self._lock:
                self.servo.core.on_plan(plan, self.now())
                self.servo.driver.preview(trajectory, plan.start_s)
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
        self._publish_mode(state)
        self.bus.publish(topics.EXO_STATE, state, self._published_s)
        if state.trip and state.trip != self._logged_stop:
            self._logged_stop = state.trip
            log.warning("tripped", extra={"stop": state.trip.stop, "reason": state.trip.reason})

    def _publish_mode(self, state: ExoState) -> None:
        gist = state.mode, state.epoch, state.posture
        if gist != self._mode or self.now() >= self._mode_due_s:
            self._mode, self._mode_due_s = gist, self.now() + topics.EXO_MODE.period_s
            mode = ExoMode(mode=state.mode, epoch=state.epoch, posture=state.posture)
            self.bus.publish(topics.EXO_MODE, mode, self._published_s)

    def _publish_timing(self) -> None:
        with self._lock:
            lateness_us, holds_s, self._holds_s = self._lateness.take_us(), self._holds_s, []
        arrivals, self._arrivals = self._arrivals, []
        timing = ExoTiming(lateness_us=lateness_us, trajectories=arrivals, holds_s=holds_s)
        self.bus.publish(topics.EXO_TIMING, timing)

    def _publish_info(self) -> None:
        if self._setup:  # Even while hardware is absent, so that it is never taken for the simulator.
            self.bus.publish(topics.EXO_INFO, self._setup.info)
