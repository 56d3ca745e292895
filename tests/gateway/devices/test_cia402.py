"""CiA 402 drives and the Fourier X2. Every expected frame is written out from CiA 301 and 402."""

import pytest

from gaitloop.gateway.devices import GatewaySettings, Setpoint, driver_class
from support.emulators.benches import ONE_KNEE, emulated
from support.emulators.cia402 import DISABLED, ENABLED, FAULT, QUICK_STOP
from support.gateway_rig import GATEWAY, Rig

SYNC, HEARTBEAT = (0x80, ""), (0x77F, "05")


@pytest.fixture
def x2(simulation):
    with emulated(simulation, "fourier-x2") as (drives, settings):
        drives.opened = []

        def connect(**more):
            drives.opened.append(driver_class("fourier-x2")(GatewaySettings(**settings | more), None))
            return drives.opened[-1]

        drives.connect, drives.gateway_settings = connect, settings
        yield drives
        for driver in drives.opened:
            driver.close()


def ticks(simulation, driver, count, angles_deg=None):
    for _ in range(count):
        simulation.run(0.002)
        if angles_deg:
            driver.write(Setpoint(angles_deg, [0] * 4, 0.002), simulation.now)
        reading = driver.read(simulation.now)
    return reading


def controlwords(drives, node):
    words = [data for can_id, data in drives.take() if can_id == 0x200 + node]
    return [word for word, before in zip(words, [None, *words], strict=False) if word != before]


def test_the_set_up_of_a_drive(x2):
    x2.connect()
    frames = x2.take()
    assert {can_id for can_id, _ in frames} == {0, 0x601, 0x602, 0x603, 0x604}
    assert [data for can_id, data in frames if can_id == 0][:2] == ["80 03", "01 03"]
    requests = [data for can_id, data in frames if can_id == 0x603]
    assert requests[:10] == [
        "40 16 10 01 00 00 00 00",
        "2b 5a 60 00 06 00 00 00",  # Stay in quick stop.
        "2b 07 60 00 03 00 00 00",  # Quick stop when the host is lost.
        "2b 72 60 00 fe 09 00 00",  # 100 Nm.
        "23 16 10 01 64 00 7f 00",  # Node 127 must be heard every 100 ms.
        "2f 60 60 00 01 00 00 00",  # Profile position, and never homing.
        "23 81 60 00 72 50 6d 00",  # 257°/s.
        "23 83 60 00 e4 dc 15 00",  # 5140°/s².
        "23 84 60 00 e4 dc 15 00",
        "23 85 60 00 e4 dc 15 00",
    ]
    assert [data for data in requests if data[3:8] in ("01 18", "01 1a")] == [
        "23 01 18 01 83 02 00 80",
        "2f 01 18 02 01 00 00 00",
        "2f 01 1a 00 00 00 00 00",
        "23 01 1a 01 20 00 64 60",
        "23 01 1a 02 20 00 6c 60",
        "2f 01 1a 00 02 00 00 00",
        "23 01 18 01 83 02 00 00",
    ]


def test_a_drive_is_enabled_where_it_stands_and_then_given_set_points(simulation, x2):
    x2.nodes[2].count = 1000
    driver = x2.connect()
    x2.take()
    ticks(simulation, driver, 1)
    assert x2.take() == [HEARTBEAT, SYNC]
    assert ticks(simulation, driver, 9).fault is None
    assert {data for can_id, data in x2.heard if can_id == 0x302} == {bytes.fromhex("e8 03 00 00")}
    assert controlwords(x2, 2) == ["06 00", "0f 00"] and x2.nodes[2].count == 1000

    ticks(simulation, driver, 2, [90, 90, -9, 45])
    assert [frame for frame in x2.take() if frame != HEARTBEAT] == [
        *[(0x303, "00 d4 03 00"), (0x203, "2f 00"), (0x304, "00 d4 03 00"), (0x204, "2f 00")],
        *[(0x301, "00 9e ff ff"), (0x201, "2f 00"), (0x302, "00 ea 01 00"), (0x202, "2f 00"), SYNC],
        *[(0x203, "3f 00"), (0x204, "3f 00"), (0x201, "3f 00"), (0x202, "3f 00"), SYNC],
    ]


def test_measurements_are_decoded(simulation, x2):
    driver = x2.connect(cia402={"zero_counts": {"right_knee": 125_440}})
    ticks(simulation, driver, 10)
    x2.say(0x284, bytes.fromhex("00 d4 03 00 00 2c fc ff"))
    x2.say(0x384, bytes.fromhex("18 fc"))
    x2.say(0x284, b"\1")
    reading = driver.read(simulation.now)
    measured = reading.angles_deg[1], reading.velocities_deg_s[1], reading.motor_torques_nm[1]
    assert measured == pytest.approx((45, -9, -39.1))


def test_a_set_point_from_before_a_hold_is_never_latched(simulation, x2):
    driver = x2.connect()
    ticks(simulation, driver, 10)
    ticks(simulation, driver, 1, [30] * 4)
    driver.hold(simulation.now)
    ticks(simulation, driver, 3)
    assert x2.pose_deg == [0] * 4 and {node.status for node in x2.nodes.values()} == {ENABLED}


def test_a_restarted_gateway_never_lets_go_of_the_joints(simulation, x2):
    first = x2.connect()
    ticks(simulation, first, 14, [10] * 4)
    assert "lost its zero" in first.warnings[0]
    first.close()
    simulation.run(0.12)
    assert {node.status for node in x2.nodes.values()} == {QUICK_STOP}
    x2.take()
    second = x2.connect()
    assert ticks(simulation, second, 10).angles_deg == pytest.approx([10] * 4, abs=0.01)
    assert controlwords(x2, 1) == ["0f 00"] and second.warnings == []


def test_a_drive_that_drops_out_is_a_fault_and_stays_off_until_a_reset(simulation, x2):
    x2.nodes[1].lacks = {0x605A}
    driver = x2.connect()
    assert "node 1) refuses object 605A, so it may go limp" in driver.warnings[0]
    ticks(simulation, driver, 10)
    x2.nodes[1].quick_stop()
    reading = ticks(simulation, driver, 10, [0] * 4)
    assert reading.fault == "the left hip's drive is in the state switch on disabled"
    assert x2.nodes[1].status == DISABLED
    driver.reset(simulation.now)
    assert ticks(simulation, driver, 10).fault is None and x2.nodes[1].status == ENABLED


def test_only_the_operator_clears_a_thermal_trip(simulation, x2):
    driver = x2.connect()
    x2.fail()
    x2.repair()
    assert "state fault (temperature, code 4310)" in ticks(simulation, driver, 10).fault
    assert controlwords(x2, 4) == [] and x2.nodes[4].status == FAULT
    driver.reset(simulation.now)
    ticks(simulation, driver, 10)
    words = controlwords(x2, 4)
    assert words[0] == "80 00" and words[-2:] == ["06 00", "0f 00"] and x2.nodes[4].status == ENABLED


def test_a_quick_stop_during_a_stall_is_not_undone_by_an_old_statusword(simulation, x2):
    rig = Rig(simulation, **x2.gateway_settings)
    simulation.freeze(GATEWAY)
    rig.run(0.15)
    simulation.thaw(GATEWAY)
    rig.run(0.05)
    assert "quick stop active" in rig.state.trip.reason and x2.nodes[1].status == QUICK_STOP


def test_a_motor_at_its_limit_trips_where_no_strap_is_measured(simulation):
    with emulated(simulation, "cia402") as (drives, settings):
        rig = Rig(simulation, **settings)
        drives.nodes[9].torque = 500
        rig.run(0.14)
        assert rig.state.motor_torques_nm == {"left_knee": -50} and "resisted" in rig.state.trip.reason


def test_a_drive_that_is_off_or_has_no_watchdog_is_named(x2):
    x2.nodes[1].powered = False
    with pytest.raises(OSError, match=r"left hip's drive \(node 1\) does not answer"):
        x2.connect()
    x2.nodes[4].lacks = {0x1016}
    with pytest.raises(OSError, match=r"node 4\) has no heartbeat consumer"):
        x2.connect()


@pytest.mark.parametrize(
    ("drives", "words"),
    [
        ({}, "needs its drives"),
        ({"left_knee": ONE_KNEE, "left_hip": ONE_KNEE}, "same node"),
        ({"left_knee": ONE_KNEE | {"counts_per_deg": 0}}, "at least 1"),
    ],
)
def test_unusable_drives_are_refused(simulation, x2, drives, words):
    patch = x2.gateway_settings | {"device": "cia402", "allow_untried_driver": "cia402"}
    assert words in Rig(simulation).configure(**patch, cia402={"drives": drives}).errors[0].message
