import secrets

import numpy as np
import pytest

from gaitloop_proto import topics
from support.amplifiers import LSL_LOOPBACK
from support.compose import compose_stack, docker
from support.stack import wait_until

pytestmark = pytest.mark.containers

_CONFIG = "/data/loopback.cfg"
_OVERRIDE = "docker-compose.yml:deploy/compose.lsl.yml"


@pytest.fixture(scope="module")
def rig():
    with compose_stack(
        COMPOSE_FILE=_OVERRIDE, GAITLOOP_LSL_CONFIG=_CONFIG, GAITLOOP_LSL_PEERS="127.0.0.1"
    ) as running:
        yield running


@pytest.mark.thorough
def test_a_stream_on_the_host_reaches_the_broker(rig, tmp_path, monkeypatch):
    pylsl = pytest.importorskip("pylsl")
    # The container loads LSL only once a setting asks for it, and refuses while this file is missing.
    write = ("sh", "-c", f'printf %s "$0" > {_CONFIG}', LSL_LOOPBACK)
    assert docker("exec", rig.container("acquisition"), *write).returncode == 0
    (tmp_path / "loopback.cfg").write_text(LSL_LOOPBACK)
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "loopback.cfg"))

    name = f"amplifier-{secrets.token_hex(4)}"
    info = pylsl.StreamInfo(name, "EEG", 2, 100, "float32", name)
    info.set_channel_labels(["Cz", "C3"])
    outlet = pylsl.StreamOutlet(info)
    answer = rig.rest("PATCH", "/config/acquisition", {"source": f"lsl:{name}"})
    assert answer.is_success, answer.text

    with rig.subscribe(topics.SIGNAL) as subscriber:
        start_s, sent = pylsl.local_clock(), 0

        def arrived():
            nonlocal sent
            while start_s + sent / 100 < pylsl.local_clock():
                outlet.push_sample([sent, -sent], start_s + sent / 100)
                sent += 1
            return [chunk for chunk in subscriber.messages(topics.SIGNAL) if chunk.channel_count == 2]

        samples = wait_until(arrived, rig.status)[0].samples
    assert np.diff(samples, axis=0).tolist() == [[1, -1]] * (len(samples) - 1) != []
