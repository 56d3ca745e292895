import re

import httpx
import pytest

from gaitloop_proto.base import SERVICES
from support.stalls import until_undisturbed


@pytest.fixture
def rig(stack):
    yield stack
    stack.rest("POST", "/safety/disarm")


@pytest.fixture
def http(stack):
    headers = {"Authorization": f"Bearer {stack.access['token']}"}
    with httpx.Client(base_url=stack.access["url"], headers=headers, trust_env=False, timeout=30) as client:
        yield client


def test_status_shows_every_service(rig):
    status = rig.wait_for_status(
        lambda status: all(health["alive"] for health in status["services"].values())
    )
    assert list(status["services"]) == list(SERVICES)
    assert (status["safety"]["state"], status["device"]["simulated"]) == ("disarmed", True)


def test_every_documented_route_but_liveness_needs_the_token(http):
    paths = http.get("/openapi.json").json()["paths"]
    routes = [(method, re.sub("{.*?}", "fuser", path)) for path in paths for method in paths[path]]
    assert len(routes) > 10
    for method, path in [*routes, ("get", "/openapi.json"), ("get", "/unknown")]:
        for authorization in ("", "Bearer wrong", "Basic abc", "Bearer é".encode()):
            answer = http.request(method, path, headers={"Authorization": authorization})
            assert answer.status_code == (200 if path == "/healthz" else 401), (method, path)


@pytest.mark.parametrize("origin", ["http://other.example", "null", "http://127.0.0.1:1", "http://["])
def test_another_sites_page_is_refused_even_with_the_token(http, origin):
    answer = http.post("/api/v1/safety/arm", headers={"Origin": origin})
    assert answer.status_code == 403
    assert "access-control-allow-origin" not in answer.headers
    assert http.get("/api/v1/status", headers={"Origin": str(http.base_url)}).status_code == 200


def test_a_large_body_is_refused_whether_or_not_it_declares_its_size(http):
    for content in (b" " * 70_000, iter([b" " * 35_000] * 2)):
        answer = http.patch("/api/v1/config/fuser", content=content)
        assert (answer.status_code, "65536" in answer.text) == (413, True)


def test_every_service_tells_its_settings(rig):
    assert [rig.rest("GET", f"/config/{name}").status_code for name in SERVICES] == [200] * len(SERVICES)
    answer = rig.rest("GET", "/config/toaster")
    assert (answer.status_code, "pcpg-generator" in answer.text) == (404, True)


def test_a_setting_changes_without_a_content_type(rig, http):
    assert http.patch("/api/v1/config/fuser", content='{"max_speed_kmh": 3}').json()["max_speed_kmh"] == 3
    assert rig.rest("GET", "/config/fuser").json()["max_speed_kmh"] == 3


@pytest.mark.parametrize(
    ("route", "body", "named"),
    [
        ("config/fuser", '{"max_speed_kmh": 60}', "max_speed_kmh"),
        ("config/fuser", '{"max_speed_kmh": NaN}', "max_speed_kmh"),
        ("config/fuser", '{"min_speed_kmh": 5}', "min_speed_kmh"),
        ("config/fuser", '{"speed": 1}', "speed"),
        ("config/fuser", '{"protocol": "\\ud800"}', "not JSON"),
        ("config/fuser", "[" * 5000, "not JSON"),
        ("config/fuser", "[]", "dictionary"),
        ("config/decoder", '{"models": ["absent.model"]}', "absent.model"),
        ("commands", '{"action": "jump"}', "action"),
        ("commands", '{"action": "set_speed"}', "speed_kmh"),
        ("commands", '{"action": "walk", "confidence": NaN}', "confidence"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_body_is_refused_by_name(http, route, body, named):
    answer = http.request("POST" if route == "commands" else "PATCH", f"/api/v1/{route}", content=body)
    assert answer.status_code == 422
    assert named in answer.json()["detail"]


def test_commands_need_arming_and_arming_locks_the_protocol(rig):
    accelerate = {"action": "accelerate", "confidence": 0.75}
    assert rig.rest("POST", "/commands", accelerate).status_code == 409
    assert rig.rest("POST", "/commands", {"action": "stop"}).json() == {"speed_kmh": 0}
    rig.arm()
    assert rig.rest("POST", "/commands", accelerate).json() == {"speed_kmh": 0.375}
    assert rig.rest("PATCH", "/config/fuser", {"protocol": "continuous"}).status_code == 409


def test_an_emergency_stop_holds_until_reset_and_arm(rig, http):
    rig.walk()
    assert http.post("/api/v1/safety/estop", content="not even JSON").json() == {"state": "estop"}
    rig.wait_for_mode("held")
    refused = rig.rest("POST", "/safety/arm")
    assert (refused.status_code, "reset it first" in refused.json()["reasons"][0]) == (409, True)
    assert rig.rest("POST", "/safety/reset").json() == {"state": "disarmed"}

    def return_to_standing():
        rig.arm()
        return rig.wait_with_no_trip(lambda status: status["exo"]["mode"] == "standing")

    assert until_undisturbed(return_to_standing)["target_speed_kmh"] == 0
