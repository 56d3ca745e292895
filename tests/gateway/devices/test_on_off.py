"""The on/off orthosis: the bytes of its serial protocol, and its locked times."""

import pytest

from gaitloop.gateway.devices import GatewaySettings, Setpoint, driver_class, on_off
from support.emulators.benches import emulated
from support.emulators.on_off import sealed
from support.gateway_rig import Rig, gait, standing

WALK, STOP = Setpoint((), (), 0.01, 2.0), Setpoint((), (), 0.01)


@pytest.fixture
def bench(simulation):
    with emulated(simulation, "on-off", has_stop_relay=False) as (machine, settings):
        settings["orthosis"] = {"port": str(machine.port)}
        yield machine, settings


@pytest.fixture
def driver(bench):
    opened = driver_class("on-off")(GatewaySettings(**bench[1]), None)
    bench[0].tick()  # On a slow machine the greeting may have been repeated.
    yield opened
    opened.close()


@pytest.fixture
def rig(simulation, bench):
    return Rig(simulation, **bench[1])


def durations(machine):
    pairs = zip(machine.history[1:], machine.history[2:], strict=False)
    return [(state, round(until_s - from_s, 1)) for (from_s, state), (until_s, _) in pairs]


def test_the_lines_of_the_protocol(bench, driver):
    machine = bench[0]
    assert sealed("123456789") == b"123456789*29B1\n"  # The check value of CRC-16/CCITT-FALSE.
    assert machine.heard[0] == b"01 HELLO 1 5000 5000*F666"
    greetings, machine.heard = len(machine.heard), []
    modes = []
    for act in (lambda: driver.write(STOP, 0), lambda: driver.write(WALK, 0), lambda: driver.hold(0)):
        act()
        machine.tick()
        modes.append(driver.read(0).mode)
    driver.write(WALK, 0)
    machine.tick()
    orders = enumerate(["STOP", "WALK", "HALT", "HALT"], greetings + 1)
    assert machine.heard == [sealed(f"{number:02X} {order}").strip() for number, order in orders]
    assert modes == ["standing", "walking", "stopping"]


def test_only_a_whole_reply_to_a_recent_order_counts(bench, driver):
    machine = bench[0]
    machine.cut()
    driver.write(STOP, 0)
    number = f"{len(machine.heard) + 1:02X}"
    good = sealed(f"{number} WALKING")
    for junk in (
        b"\xff\xfe*\n",
        good.replace(b"W", b"T"),
        sealed("01 WALKING"),
        sealed("7F WALKING"),
        good[:5],
    ):
        machine.say(junk)
        assert driver.read(0) is None
    machine.say(good[5:])
    assert driver.read(0).mode == "walking"
    machine.say(good)
    assert driver.read(0) is None


def test_a_port_that_fills_is_an_error_and_not_a_hang(bench, driver):
    with bench[0]._lock, pytest.raises(OSError, match="takes no more data"):
        for _ in range(20_000):
            driver.write(WALK, 0)


def test_the_wrong_firmware_or_none_is_named(bench, monkeypatch):
    machine, settings = bench[0], GatewaySettings(**bench[1])
    machine.version = 2
    with pytest.raises(OSError, match="answered HELLO 2, not HELLO 1"):
        driver_class("on-off")(settings, None)
    machine.cut()
    monkeypatch.setattr(on_off, "ANSWER_S", 0.01)
    with pytest.raises(OSError, match="nothing answers on"):
        driver_class("on-off")(settings, None)


def test_a_stop_waits_for_the_start_up_and_a_start_for_the_power_down(bench, rig):
    rig.arm(then_s=1)
    assert (rig.state.mode, rig.state.speed_kmh, rig.state.angles_deg) == ("walking", 2, {})
    rig.plan = lambda _, epoch: standing(epoch)
    rig.run(1)
    rig.plan = gait
    rig.run(7)
    assert rig.state.mode == "stopping" and rig.configure(device="ideal").outcome == "refused"
    rig.run(2)
    assert durations(bench[0]) == [("STARTING", 0.7), ("STOPPING", 9.3), ("STANDING", 0.3)]
    assert (rig.state.mode, rig.state.trip) == ("walking", None)


def test_an_emergency_stop_is_not_shown_as_held_while_the_machine_runs_down(bench, rig):
    rig.arm(then_s=0.5)
    rig.request("estop")
    rig.run(1)
    assert (bench[0].state, rig.state.mode, rig.state.trip.stop) == ("STOPPING", "stopping", "emergency")


def test_a_machine_stopped_at_its_own_panel_is_not_started_again(simulation):
    with emulated(simulation, "on-off") as (machine, settings):
        rig = Rig(simulation, **settings)
        rig.arm(then_s=1)
        machine.press_stop()
        rig.run(1.5)
        assert "stopped by itself" in rig.state.trip.reason and machine.state == "STANDING"


@pytest.mark.parametrize("mishap", ["restart", "unplug"])
def test_a_board_that_restarts_or_is_plugged_in_again_is_greeted_anew(bench, rig, mishap):
    machine = bench[0]
    getattr(machine, mishap)()
    rig.run(2)
    assert "link to the exoskeleton failed" in rig.state.trip.reason
    if mishap == "unplug":
        assert "Waiting for the device on-off" in rig.gateway.problems()[0]
        machine.plug_in()
        rig.run(1.1)
    rig.reset()
    assert (rig.gateway.problems(), rig.state.mode, rig.state.trip) == ([], "standing", None)
