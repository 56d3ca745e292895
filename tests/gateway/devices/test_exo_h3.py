"""The Exo-H3's bytes. Every expected frame is written out from the protocol."""

import pytest

from gaitloop.gateway.devices import GatewaySettings, Setpoint, driver_class
from support.emulators.benches import emulated
from support.gateway_rig import Rig

STILL = [0] * 6


@pytest.fixture
def bench(simulation):
    with emulated(simulation, "exo-h3") as (h3, settings):
        narrowed = GatewaySettings(**settings, limits={"left_knee": {"max_deg": 60.5}})
        driver = driver_class("exo-h3")(narrowed, simulation.data_dir)
        yield h3, driver
        driver.close()


def cycle(h3, driver, angles_deg, now=0.0, **fields):
    h3.take()
    h3.tick()
    driver.write(Setpoint(angles_deg, STILL, 0.005, **fields), now)
    driver.read(now)
    return h3.take()


def test_opening_only_asks_for_telemetry(bench):
    assert bench[0].take() == [(85, "03 00 00 00 00 00")]


def test_limits_and_a_target_come_before_the_mode_and_only_the_target_is_repeated(bench):
    assert cycle(*bench, [-10.4, 45.6, -3, 20, 0, 7]) == [
        (75, "e7 00 e7 e7 00 e7"),
        (80, "64 64 19 64 3c 19"),
        (76, "64 64 64 64 64 64"),
        (72, "f6 2e fd 14 00 07"),
        (71, "01 01 01 01 01 01"),
    ]
    assert cycle(*bench, [200, -200, 0, 0, 60.5, 0]) == [(72, "64 00 00 00 3c 00")]


def test_a_cycle_is_decoded(bench):
    h3, driver = bench
    for can_id, data in (
        (50, "9c ff c8 01 05 00"),
        (51, "00 00 e8 03 06 ff"),
        (52, "d0 07 00 00 00 00"),
        (53, "00 00 00 00 f1 ff"),
        (54, "00 00 7b 00 00 00"),
        (55, "a2 fe 00 00 00 00"),
        (56, "00 00 00 00 0a 00"),
        (57, "00 00 14 00 00 00"),
        (58, "00 01 00 00 de 00"),
        (59, "00 00 00 00 00 00"),
    ):
        assert driver.read(0) is None
        h3.say(can_id, bytes.fromhex(data))
    reading = driver.read(0)
    assert reading.angles_deg == [-10, 45.6, 0.5, 0, 100, -25]
    assert reading.velocities_deg_s == [200, 0, 0, 0, 0, -1.5]
    assert reading.interaction_torques_nm == [0, 12.3, 0, -35, 0, 0]
    assert reading.motor_torques_nm == [0, 0, 1, 0, 2, 0]
    assert (reading.foot_contact, reading.fault) == ({"right": True, "left": False}, None)


@pytest.mark.parametrize(
    ("status", "words"),
    [("13 00", "blocked"), ("15 00", "right hip"), ("1a 00", "left ankle"), ("00 01", "Bluetooth")],
)
def test_faults_are_named(bench, status, words):
    h3, driver = bench
    for can_id in range(50, 59):
        h3.say(can_id, bytes(6))
    h3.say(59, bytes.fromhex(status) + bytes(4))
    assert words in driver.read(0).fault


def test_a_cycle_with_a_short_frame_is_no_reading_and_gets_no_target(bench):
    h3, driver = bench
    h3.take()
    for can_id in range(50, 60):
        h3.say(can_id, bytes(5 if can_id == 53 else 6))
    driver.write(Setpoint(STILL, STILL, 0.005), 0)
    assert (driver.read(0), h3.take()) == (None, [])


@pytest.mark.parametrize("ending", ["writes cease", "closed"])
def test_it_is_never_left_soft(bench, ending):
    h3, driver = bench
    frames = cycle(h3, driver, STILL, stiffness=[0.05, 0.5, 1, 1, 1, 0.2])
    assert frames[-2:] == [(74, "05 32 64 64 64 14"), (71, "02 02 02 02 02 02")]
    h3.tick()
    driver.close() if ending == "closed" else driver.read(0.11)
    assert h3.take() == [(71, "01 01 01 01 01 01")]


def test_a_target_from_before_a_hold_is_never_sent(bench):
    h3, driver = bench
    h3.take()
    driver.write(Setpoint([30] * 6, STILL, 0.005), 0)
    driver.hold(0)
    h3.tick()
    assert driver.read(0) and h3.take() == []


def test_after_a_full_send_buffer_nothing_more_is_sent(bench):
    h3, driver = bench
    h3.tick()
    h3.cut()
    h3.backlog = [None] * 10
    driver.write(Setpoint([30] * 6, STILL, 0.005), 0)
    with pytest.raises(OSError, match="check the CAN cable"):
        driver.read(0)
    h3.backlog = []
    h3.mend()
    with pytest.raises(OSError, match="check the CAN cable"):
        cycle(h3, driver, STILL)
    assert h3.take() == []


def test_it_takes_hold_where_it_is_and_a_spasm_trips_on_time(simulation):
    pose = [20, 40, -5, 0, 10, 0]
    with emulated(simulation, "exo-h3", pose_deg=pose) as (h3, settings):
        rig = Rig(simulation, **settings)
        assert (h3.pose_deg, h3.orders[71], rig.state.mode) == (pose, bytes([1] * 6), "held")
        h3.interaction_nm[4] = 36
        rig.run(0.08)
        assert rig.state.trip is None
        rig.run(0.045)  # Though only every other tick has a reading.
        assert "left knee resisted" in rig.state.trip.reason
