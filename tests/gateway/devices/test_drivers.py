"""What every driver must do."""

import pytest

from gaitloop.gateway.devices import driver_class
from gaitloop.gateway.safety.values import Setpoint
from gaitloop.gateway.settings import GatewaySettings

LIFTED = [20, 40, 0, 0, 0, 0]


@pytest.fixture(params=["ideal", "sim"])
def connect(request, tmp_path):
    return lambda: driver_class(request.param)(GatewaySettings(), tmp_path)


def lift_a_leg(device):
    """Writes cease at 1 s, in mid-movement."""
    ticks = round(device.servo_rate_hz)
    for tick in range(1, ticks + 1):
        device.write(Setpoint([angle * tick / ticks for angle in LIFTED], LIFTED, 1 / ticks), tick / ticks)
    return device


def test_it_holds_by_itself_when_writes_cease(connect):
    device = lift_a_leg(connect())
    assert device.read(1).velocities_deg_s == pytest.approx(LIFTED, abs=2)
    reading = device.read(1.11)
    assert reading.angles_deg == pytest.approx(LIFTED, abs=1)
    assert reading.velocities_deg_s == pytest.approx([0] * 6, abs=1)


def test_its_pose_outlasts_a_process_that_never_closed_it(connect):
    lift_a_leg(connect())
    assert connect().read(0).angles_deg == pytest.approx(LIFTED, abs=1)


@pytest.mark.parametrize("content", [b"", b"\xff" * 56])
def test_a_damaged_pose_file_means_standing(connect, tmp_path, content):
    lift_a_leg(connect()).close()
    (path,) = (tmp_path / "launch").glob("*.pose")
    path.write_bytes(content)
    assert connect().read(0).angles_deg == pytest.approx([0] * 6, abs=1)


def test_it_works_when_the_pose_file_cannot_be_made(connect, tmp_path):
    (tmp_path / "launch").write_text("not a folder")
    assert lift_a_leg(connect()).read(1).angles_deg == pytest.approx(LIFTED, abs=1)
