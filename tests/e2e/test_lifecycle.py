import os
import signal

import pytest

from gaitloop_proto import topics
from gaitloop_proto.base import SERVICES
from support.stack import alive, local_stack, processes_using, wait_until


def all_alive(status):
    return all(service["alive"] for service in status["services"].values())


def test_a_stack_mends_itself_and_stays_stopped(tmp_path):
    config = tmp_path / "rig.toml"
    config.write_text('[fuser]\nprotocol = "continuous"\nwalk_speed_kmh = 1.5')
    with local_stack(tmp_path, "--config", config, "--protocol", "manual", "--rig", "ward-3") as rig:
        assert set(rig.pids) == {*SERVICES, "broker"}
        assert len(processes_using(rig.data_dir)) == len(rig.pids)
        settings = rig.rest("GET", "/config/fuser").json()
        assert (settings["protocol"], settings["walk_speed_kmh"]) == ("manual", 1.5)

        rig.walk()
        os.kill(rig.pids["broker"], signal.SIGKILL)
        os.kill(rig.pids["decoder"], signal.SIGSTOP)
        wait_until(lambda: not alive(rig.pids["decoder"]))
        assert rig.wait_for_status(all_alive)["safety"]["state"] == "fault"
        rig.arm()
        rig.launcher.send_signal(signal.SIGHUP)
        assert rig.launcher.wait(60) == 0
    assert processes_using(rig.data_dir) == []
    written = rig.stderr.read_text() + "".join(log.read_text() for log in rig.data_dir.glob("logs/*"))
    assert "The decoder has stopped answering" in written
    assert not any(secret.read_text() in written for secret in rig.data_dir.glob("secrets/*/*"))


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=lambda ending: ending.name)
def test_the_legs_finish_their_step_and_no_child_is_left(tmp_path, ending):
    with local_stack(tmp_path, "--source", "none") as rig, rig.subscribe(topics.EXO_STATE) as heard:
        rig.walk()
        rig.launcher.send_signal(ending)
        wait_until(lambda: not any(map(alive, rig.pids.values())))
        modes = [state.mode for state in heard.messages(topics.EXO_STATE)]
    assert "walking" in modes
    assert modes[-1] == "standing"
