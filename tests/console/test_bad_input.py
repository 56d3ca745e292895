"""Whatever is sent to a real stack, it is answered as documented and no service is the worse for it."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from gaitloop_proto import topics
from gaitloop_proto.base import SERVICES
from support.stack import wait_until

_CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance,"
    "negative_data_rejection,ignored_auth,unsupported_method"
)


def boot_ids(stack):
    status = stack.wait_for_status(lambda status: all(each["alive"] for each in status["services"].values()))
    return {name: health["boot_id"] for name, health in status["services"].items()}


@pytest.fixture
def unharmed(stack):
    stack.rest("POST", "/safety/disarm")
    before = boot_ids(stack)
    yield stack
    assert boot_ids(stack) == before
    for name in SERVICES:
        assert "Traceback" not in (log := (stack.data_dir / "logs" / f"{name}.log").read_text()), log[-3000:]


def test_schemathesis_finds_no_fault(unharmed, tmp_path):
    access = unharmed.access
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{access['url']}/openapi.json"]
    command += ["--header", f"Authorization: Bearer {access['token']}", "--checks", _CHECKS]
    command += ["--seed", "1", "--max-examples", "10", "--phases", "coverage,fuzzing", "--no-color"]
    variables = os.environ | {"NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}
    done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=600)
    print(done.stdout)
    assert done.returncode == 0, done.stderr
    assert "passed" in done.stdout


def test_a_path_that_is_no_ordinary_file_is_refused(unharmed, tmp_path):
    paths = ["a\0b.edf", "/dev/zero", "x" * 1000, "x" * 60_000, "~nobody-at-all/a.edf", "\n"]
    for suffix in (".edf", ".model", ".json", ".csv", ".mcap"):
        os.mkfifo(tmp_path / f"fifo{suffix}")
        (tmp_path / f"folder{suffix}").mkdir()
        (tmp_path / f"zero{suffix}").symlink_to("/dev/zero")
        (tmp_path / f"loop{suffix}").symlink_to(tmp_path / f"loop{suffix}")
    for path in [*paths, *map(str, sorted(tmp_path.iterdir()))]:
        for service, patch in [
            ("acquisition", {"source": f"replay:{path}"}),
            ("decoder", {"models": [path]}),
            ("pcpg-generator", {"profile": path}),
        ]:
            answer = unharmed.rest("PATCH", f"/config/{service}", patch)
            assert answer.status_code == 422, (service, path[-50:], answer.text[:300])


def leaves(values, path=()):
    for key, value in values.items():
        yield from leaves(value, (*path, key)) if isinstance(value, dict) and value else [(*path, key)]


@pytest.mark.parametrize(
    "value", [10**400, -(2**64), "x" * 60_000, {"\0" * 9000: 1}], ids=lambda v: str(v)[:8]
)
def test_an_absurd_value_is_refused_by_every_setting(unharmed, value):
    headers = {"Authorization": f"Bearer {unharmed.access['token']}"}
    url = f"{unharmed.access['url']}/api/v1/config"
    with httpx.Client(base_url=url, headers=headers, trust_env=False, timeout=60) as http:
        for service in SERVICES:
            for path in leaves(http.get(service).json()):
                patch = value
                for key in reversed(path):
                    patch = {key: patch}
                answer = http.patch(service, json=patch)
                assert answer.status_code == 422, (service, path, answer.text[:300])


def test_changes_to_a_hung_service_get_503_and_hold_up_no_stop(unharmed):
    rig = unharmed
    assert rig.rest("PATCH", "/config/console", {"config_timeout_s": 1}).is_success
    os.kill(rig.pids["recorder"], signal.SIGSTOP)
    try:
        with ThreadPoolExecutor(20) as pool:
            changes = [
                pool.submit(rig.rest, "PATCH", "/config/recorder", {"enabled": True}) for _ in range(20)
            ]
            assert rig.rest("POST", "/safety/estop").json() == {"state": "estop"}
    finally:
        os.kill(rig.pids["recorder"], signal.SIGCONT)
        rig.rest("PATCH", "/config/console", {"config_timeout_s": 30})
    for change in changes:
        assert change.result().status_code == 503
        assert "recorder service is not responding" in change.result().text


def test_a_change_that_a_restart_swallowed_does_not_hold_up_the_next(stack):
    os.kill(stack.pids["recorder"], signal.SIGSTOP)
    with ThreadPoolExecutor(1) as pool, stack.subscribe(topics.CONFIG_REQUEST) as heard:
        change = pool.submit(stack.rest, "PATCH", "/config/recorder", {"enabled": True})
        wait_until(lambda: heard.received or change.done())
        os.kill(stack.pids["recorder"], signal.SIGKILL)
    assert change.result().status_code == 503
    # A slow machine may find the recorder silent before it sends the request.
    assert ("restarted" if heard.received else "not responding.") in change.result().text
    wait_until(lambda: stack.rest("GET", "/config/recorder").is_success)
