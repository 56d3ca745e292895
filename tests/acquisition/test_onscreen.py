"""Markers lie on the frame that the display reports, whatever the clocks of the two services."""

import pytest

from gaitloop.acquisition.service import AcquisitionService
from gaitloop_proto import topics
from gaitloop_proto.messages import Cue, DisplayState, Shown, Stimulus


class Screen:
    def __init__(self, simulation):
        self.simulation = simulation
        simulation.start(AcquisitionService)
        self.fuser, self.console = simulation.stand_in("fuser"), simulation.stand_in("console")
        self.markers = simulation.record(topics.MARKER)
        simulation.run(0.5)

    def attach(self):
        self.console.publish(topics.DISPLAY, DisplayState(refresh_hz=60, dropped_frames=0))
        self.simulation.run(0.01)

    def flash(self, label):
        self.fuser.publish(topics.STIMULUS, Stimulus(label=label, duration_s=0.1))

    def report(self, kind, number, ago_s):
        reports = self.simulation.record(topics.SHOWN)
        self.console.publish(topics.SHOWN, Shown(kind=kind, number=10**6 if kind == "stimulus" else number))
        if kind == "stimulus":  # That one, of no flash, gave the console's own time.
            shown = Shown(kind=kind, number=number, cause_time_s=reports[0].time_s - ago_s)
            self.console.publish(topics.SHOWN, shown)


def test_a_flash_is_marked_when_it_was_shown_and_not_when_it_was_sent_or_reported(simulation):
    screen = Screen(simulation)
    screen.flash("flash/Low")
    simulation.run(0.5)
    screen.attach()
    screen.flash("flash/High")
    simulation.run(0.2)
    screen.report("stimulus", 2, ago_s=0.15)
    simulation.run(0.5)
    without, with_display = screen.markers
    assert with_display.label == "flash/High"
    assert (with_display.sample - without.sample) / 256 == pytest.approx(0.51 + 0.05, abs=0.006)


def test_an_unseen_flash_is_not_marked_but_an_unseen_cue_is(simulation):
    screen = Screen(simulation)
    screen.attach()
    screen.flash("flash/Low")
    screen.fuser.publish(topics.CUE, Cue(label="walk", index=0, remaining_s=5))
    simulation.run(0.6)
    assert [marker.label for marker in screen.markers] == ["walk"]


def test_a_tactor_burst_is_marked(simulation):
    screen = Screen(simulation)
    screen.report("heel", 0, ago_s=0)
    simulation.run(0.2)
    assert [marker.label for marker in screen.markers] == ["vibration/heel"]
