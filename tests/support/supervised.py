"""The supervisor on the simulated clock, among healthy neighbours that a test can spoil one by one."""

from gaitloop.supervisor.service import SupervisorService
from gaitloop_proto import messages as m
from gaitloop_proto import topics
from gaitloop_proto.base import JOINTS, SERVICES

TICK_S = 0.02
ZEROS = dict.fromkeys(JOINTS, 0.0)
CHANNELS = ["C1", "C2", "C3", "C4", "Cz", "Fz"]
LIMITS = m.JointLimits(
    min_deg=-25,
    max_deg=100,
    velocity_deg_s=500,
    acceleration_deg_s2=10000,
    tracking_error_deg=15,
    interaction_torque_nm=40,
)


def healthy_messages():
    decoder = m.DecoderInfo(
        name="walk-idle", kind="walk-idle", stream="eeg", channels=CHANNELS, beats_chance=True
    )
    return {
        topics.STREAM: m.StreamInfo(
            stream="eeg",
            stream_id="s",
            source="lsl:cap",
            rate_hz=250,
            channels=[m.Channel(name="Cz", kind="eeg", unit="uV")],
        ),
        topics.VISIT: m.VisitState(visit=None),
        topics.QUALITY: m.SignalQuality(stream="eeg", stream_id="s"),
        topics.DECODERS: m.DecoderState(decoders=[decoder]),
        topics.INTENT: m.Intent(decoder="walk-idle", action="idle", confidence=1, decision=1),
        topics.TRUST: m.SignalTrust(decoder="walk-idle", state="trusted"),
        topics.COMMAND: m.Command(epoch="", speed_kmh=0, protocol="continuous", uses_decoders=True),
        topics.TRAJECTORY: m.Trajectory(
            epoch="",
            mode="standing",
            follow_s=0,
            interval_s=0.02,
            angles_deg={joint: [0, 0] for joint in JOINTS},
            speeds_kmh=[0, 0],
            phases=[0, 0],
        ),
        topics.EXO_INFO: m.ExoInfo(
            device="sim", simulated=True, servo_rate_hz=500, limits={"left_knee": LIMITS}
        ),
        topics.EXO_STATE: m.ExoState(
            mode="standing", speed_kmh=0, angles_deg=ZEROS, targets_deg=ZEROS, velocities_deg_s=ZEROS
        ),
    }


class Supervised:
    def __init__(self, simulation, **settings):
        self.simulation = simulation
        self.states, self.permits, self.replies = map(
            simulation.record, (topics.SAFETY_STATE, topics.PERMIT, topics.REPLY)
        )
        self.buses = {name: simulation.stand_in(name) for name in SERVICES if name != "safety-supervisor"}
        self.heal()
        self._ticks = 0
        self.service = simulation.start(SupervisorService, settings)
        self.wait(0.3)

    @property
    def state(self):
        return self.states[-1].state

    @property
    def reasons(self):
        return " ".join(self.states[-1].reasons)

    def heal(self):
        self.messages = healthy_messages()
        self.heartbeats = {name: m.Heartbeat(service=name) for name in self.buses}

    def change(self, topic, **fields):
        self.messages[topic] = self.messages[topic].model_copy(update=fields)

    def change_heartbeat(self, name, **fields):
        self.heartbeats[name] = m.Heartbeat(service=name, **fields)

    def restart(self, name):
        self.buses[name] = self.simulation.stand_in(name)

    def wait(self, duration_s):
        for _ in range(round(duration_s / TICK_S)):
            slow_tick, self._ticks = self._ticks % 5 == 0, self._ticks + 1
            for topic, message in self.messages.items():
                if slow_tick or topic is topics.EXO_STATE:
                    self.buses[topic.publisher].publish(topic, message)
            for name, heartbeat in self.heartbeats.items() if slow_tick else ():
                self.buses[name].publish(topics.HEARTBEAT, heartbeat)
            self.simulation.run(TICK_S)

    def walk(self):
        assert self.request("arm") == ""
        self.change(topics.EXO_STATE, mode="walking", epoch=self.states[-1].epoch)
        self.wait(0.8)
        assert self.state == "armed"
        return self

    def request(self, action, epoch=None):
        """Returns the reasons for a refusal."""
        request = m.SafetyRequest(request_id="1", action=action, epoch=epoch or self.states[-1].epoch)
        count = len(self.replies)
        self.buses["console"].publish(topics.SAFETY_REQUEST, request)
        for _ in range(50):
            self.wait(TICK_S)
            if len(self.replies) > count:
                return " ".join(self.replies[-1].reasons)
        raise AssertionError("the supervisor did not reply")
