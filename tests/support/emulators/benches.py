"""Each device with its far end, which a test can watch, cut off and break."""

from contextlib import contextmanager
from unittest.mock import patch

from support.emulators.cia402 import Cia402Emulator
from support.emulators.exo_h3 import ExoH3Emulator
from support.emulators.on_off import OnOffEmulator

ONE_KNEE = {
    "node": 9,
    "counts_per_deg": -1000,
    "nm_per_unit": 0.1,
    "min_deg": 0,
    "max_deg": 90,
    "velocity_deg_s": 300,
    "torque_nm": 50,
    "velocity_unit": 0.1,
}


@contextmanager
def emulated(simulation, device, **options):
    """Yields the emulator and the gateway's settings for it."""

    def clock():
        return simulation.now

    def tick():
        far_end.tick()
        simulation.at(simulation.now + 0.01, tick)

    settings = {"device": device, "allow_untried_driver": device}
    if device == "on-off":
        far_end = OnOffEmulator(clock, simulation.data_dir / "port", **options)
        settings["orthosis"] = {"port": str(far_end.port), "start_s": 0.4, "stop_s": 0.4}
    else:
        if device == "cia402":
            settings["cia402"] = {"drives": {"left_knee": ONE_KNEE}}
            options = {"numbers": [9], "counts_per_deg": -1000}
        far_end = (ExoH3Emulator if device == "exo-h3" else Cia402Emulator)(clock, **options)
        settings["can"] = far_end.settings
    simulation.at(simulation.now + 0.0031, tick)
    # The CAN emulators answer at once or never, so there is no need to wait for them.
    with (
        patch("can.interfaces.virtual.deepcopy", lambda frame: frame),  # Most of the cost of a test.
        patch("gaitloop.gateway.devices.exo_h3.ANSWER_S", 0.0),
        patch("gaitloop.gateway.devices.cia402_setup.ANSWER_S", 0.0),
    ):
        try:
            yield far_end, settings
        finally:
            with patch("gaitloop.gateway.servo.SHUTDOWN_S", -1e9):  # The last step would wait for this clock.
                simulation.close()
            far_end.close()


class SimulatedEnd:
    """The same handles on a simulator, which has no wire to cut."""

    def __init__(self, device):
        self._fault, self._linked, self.pose_deg = None, True, []
        read, write = device.read, device.write

        def reading(now):
            measured = read(now)
            self.pose_deg = measured.angles_deg
            return measured._replace(fault=self._fault) if self._linked else None

        device.read, device.write = reading, lambda *arguments: self._linked and write(*arguments)

    def cut(self):
        self._linked = False

    def mend(self):
        self._linked = True

    def fail(self):
        self._fault = "overheated"

    def repair(self):
        self._fault = None
