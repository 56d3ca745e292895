"""The campaign's rig, with a wearer whose decisions are scripted, so that every wish is known."""

import asyncio
from contextlib import ExitStack
from functools import cache
from unittest.mock import patch

from gaitloop.common.runtime.settings import SettingsStore
from gaitloop.decoder.service import DecoderService
from gaitloop.gateway.devices import DEVICES
from gaitloop.gateway.devices.ideal import IdealDevice
from gaitloop.generator.recipe import Recipe
from gaitloop.tools.registry import default_settings, service_class
from gaitloop_proto import topics
from gaitloop_proto.base import SERVICES
from gaitloop_proto.messages import DecoderState, Intent, SignalTrust
from support.campaign.operating.application import SimulatedLoop, application
from support.campaign.operating.judge import Judge
from support.campaign.rig import GATEWAY, Rig

HARDWARE = "stand-in"


class StandInHardware(IdealDevice):
    simulated, tried_on_hardware = False, True


class ScriptedDecoder(DecoderService):
    """It loads real models, and reports the wearer's script in place of their output."""

    wearer = None

    def setup(self):
        super().setup()
        self.every(topics.INTENT.period_s, self.report)

    def problems(self):
        return []

    def report(self):
        for runner in self._runners:
            self.bus.publish(topics.INTENT, Intent(decoder=runner.name, **self.wearer))

    def _on_chunk(self, chunk):
        self._heard[chunk.stream] = self.now()

    def _publish_state(self):
        self.bus.publish(topics.DECODERS, DecoderState(decoders=[each.info() for each in self._runners]))
        for runner in self._runners:
            self.bus.publish(topics.TRUST, SignalTrust(decoder=runner.name, state="trusted"))


def stand_ins():
    """Devices without physics, and a memory for two slow functions whose results never change."""
    stack, fit, envelopes = ExitStack(), Recipe.envelope, {}

    def remembered(recipe, *tempos):
        key = repr((recipe.limits, recipe.adjustments, recipe.varies_cadence, recipe.fitting, tempos))
        return envelopes.get(key) or envelopes.setdefault(key, fit(recipe, *tempos))

    devices = {"sim": DEVICES.targets["ideal"], HARDWARE: f"{__name__}:StandInHardware"}
    stack.enter_context(patch.dict(DEVICES.targets, devices))
    stack.enter_context(patch.object(Recipe, "envelope", remembered))
    for settings in (type(default_settings(name)) for name in SERVICES):
        schema = staticmethod(cache(settings.model_json_schema))
        stack.enter_context(patch.object(settings, "model_json_schema", schema))
    return stack


class OperatedRig(Rig):
    def __init__(self, folder, stored):
        self.folder, self.loop, self.judge = folder, None, None
        self.wearer = {"action": "idle", "confidence": 1.0, "decision": 0}
        self.serving = []
        """The requests that the console is working on."""
        self.decoding = stored["acquisition"]["source"] != "none"
        for name, values in stored.items():
            SettingsStore(folder, name).keep(values)
        super().__init__(folder, {})
        self.loop, self.judge = SimulatedLoop(self.simulation), Judge(self, stored)

    def start(self, name, settings=None):
        if name == "decoder":
            self.simulation.start(ScriptedDecoder, settings).wearer = self.wearer
        else:
            service = self.simulation.start(service_class(name), settings)
        if self._cuts[name]:
            self.simulation.disconnect(name)
        if name == "console":
            application().state.console = service
            self._hang_up()

    def decide(self, **decision):
        self.wearer.update({"frequency_hz": None, **decision}, decision=self.wearer["decision"] + 1)
        if decoder := self.service("decoder"):
            decoder.report()

    def close(self):
        for task in asyncio.all_tasks(self.loop):
            task.cancel()
        self.loop.run_what_is_due()
        self.loop.close()
        self.device.simulated = True  # Hardware is waited for, on a clock that no longer runs.
        self.simulation.close()

    def _hang_up(self):
        for task in self.serving:
            task.cancel()

    def _probe(self):
        gateway = self.simulation.processes.get(GATEWAY)
        if gateway and gateway.service.servo:
            self.device = gateway.service.servo.driver
        if self.judge:
            if "console" not in self.simulation.processes:
                self._hang_up()
            self.judge.look()
            if self.service("console"):
                self.loop.run_what_is_due()
