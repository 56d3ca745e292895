"""A visit by REST alone, and what its routes refuse."""

import json
import zipfile

import httpx

from support.stack import wait_until


def test_a_visit_is_refused_whatever_would_mix_up_or_lose_records(stack):
    def refusal(status, *request):
        answer = stack.rest(*request)
        assert answer.status_code == status, answer.text
        return answer.json()["detail"]

    first, second = (
        stack.rest("POST", "/participants", {"pseudonym": name}).json() for name in ("../A", "B")
    )
    assert "already" in refusal(409, "POST", "/participants", {"pseudonym": " b "})
    assert "visible text" in refusal(422, "POST", "/participants", {"pseudonym": "a\nb"})
    assert "No visit" in refusal(404, "GET", "/visits/current")

    stack.arm()
    assert "disarm first" in refusal(409, "POST", "/visits", {"participant": first["id"]})
    stack.rest("POST", "/safety/disarm")
    wait_until(lambda: stack.rest("POST", "/visits", {"participant": first["id"]}).is_success)
    assert "../A is in progress" in refusal(409, "POST", "/visits", {"participant": second["id"]})
    assert "end it first" in refusal(409, "DELETE", f"/participants/{first['id']}")
    assert "Calibrate first" in refusal(409, "POST", "/visits/current/training", {"decoder": "p300"})
    assert "from 6 to 20" in refusal(422, "PUT", "/visits/current/scores/borg", {"answers": [21]})

    assert stack.rest("POST", "/calibration", {"decoder": "p300"}).is_success
    wait_until(lambda: stack.rest("GET", "/visits/current").json()["calibrations"])
    assert "calibration is running" in refusal(409, "POST", "/visits/current/end")
    stack.rest("DELETE", "/calibration")
    elsewhere = {"decoder": "p300", "calibrations": ["../secrets/console/token"]}
    wait_until(lambda: stack.rest("POST", "/visits/current/training", elsewhere).status_code == 422)
    assert stack.rest("POST", "/visits/current/training", {"decoder": "p300"}).status_code == 202
    wait_until(lambda: stack.rest("GET", "/visits/current/training").json()["state"] == "failed")
    error = stack.rest("GET", "/visits/current/training").json()["error"]
    assert "no signal" in error
    assert str(stack.data_dir) not in error

    visit = stack.rest("POST", "/visits/current/end").json()
    assert visit["ended"]
    assert stack.rest("DELETE", f"/participants/{first['id']}").status_code == 204
    assert not list(stack.data_dir.rglob(f"*{visit['id']}*"))
    assert [each["pseudonym"] for each in stack.rest("GET", "/participants").json()] == ["B"]


def test_a_baseline_is_only_for_the_participants_own_models_and_is_no_training_data(stack):
    def refusal(status, route, **body):
        answer = stack.rest("POST", f"/visits/current/{route}", body)
        assert answer.status_code == status, answer.text
        return answer.json()["detail"]

    def visit_with_a_model(person):
        visit = stack.rest("POST", "/visits", {"participant": person["id"]}).raise_for_status().json()
        path = stack.data_dir / "visits" / visit["id"] / "01-walk-idle.model"
        path.parent.mkdir(parents=True)
        header = {"kind": "walk-idle", "method": "m", "channels": [], "classes": [], "performance": {}}
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("model.json", json.dumps(header))
        assert stack.rest("POST", "/visits/current/end").is_success
        return str(path.relative_to(stack.data_dir))

    returning, other = (stack.rest("POST", "/participants", {"pseudonym": name}).json() for name in "CD")
    own, others = map(visit_with_a_model, (returning, other))
    assert [each["path"] for each in stack.rest("GET", f"/participants/{returning['id']}/models").json()] == [
        own
    ]
    visit = stack.rest("POST", "/visits", {"participant": returning["id"]}).json()
    for path in (others, f"{own}/../../../{others}", "records.sqlite"):
        assert "none of this participant's models" in refusal(422, "baseline", model=path)
    assert "Record one first" in refusal(409, "baseline", model=own)

    assert stack.rest("POST", "/calibration", {"decoder": "walk-idle", "purpose": "baseline"}).is_success
    (recorded,) = wait_until(lambda: stack.rest("GET", "/visits/current").json()["calibrations"])
    assert recorded["purpose"] == "baseline"
    wait_until(lambda: stack.rest("GET", "/protocol").json()["calibration"]["state"] == "running")
    assert "still running" in refusal(409, "baseline", model=own)
    stack.rest("DELETE", "/calibration")
    wait_until(lambda: stack.rest("GET", "/protocol").json()["calibration"]["state"] == "cancelled")
    assert "not enough" in refusal(409, "training", decoder="walk-idle")
    assert "none of this visit's baselines" in refusal(422, "baseline", model=own, calibrations=["x.mcap"])

    assert stack.rest("POST", "/visits/current/baseline", {"model": own}).status_code == 202
    wait_until(lambda: stack.rest("GET", "/visits/current/baseline").json()["state"] == "failed")
    state = stack.rest("GET", "/visits/current/baseline").json()
    assert (state["source"], state["model"]) == (own, None)
    assert "not a gaitloop model" in state["error"]
    assert stack.rest("GET", "/visits/current/training").status_code == 404
    assert stack.rest("POST", "/visits/current/end").json()["models"] == []
    assert stack.rest("POST", f"/visits/{visit['id']}/baseline", {"model": own}).status_code == 409


def test_an_emergency_stop_ends_a_calibration_and_its_flashes(stack):
    wait_until(lambda: stack.rest("POST", "/calibration", {"decoder": "p300"}).is_success)
    wait_until(lambda: stack.rest("GET", "/protocol").json()["calibration"]["state"] == "running")
    assert stack.rest("POST", "/safety/estop").is_success
    wait_until(lambda: stack.rest("GET", "/protocol").json()["calibration"]["state"] == "cancelled")


def test_pages_need_the_token_and_their_cookie_opens_nothing_else(stack):
    with httpx.Client(base_url=stack.access["url"], trust_env=False, timeout=60) as http:
        for path in ("/", "/display", "/assets/console/main.js"):
            assert http.get(path).status_code == 401
        assert http.post("/sign-in").status_code == 401
        assert http.post("/sign-in", headers={"Authorization": f"Bearer {stack.access['token']}"}).is_success
        assert stack.access["token"] not in str(http.cookies)
        assert "frame-ancestors 'none'" in http.get("/").headers["Content-Security-Policy"]
        assert http.get("/assets/console/main.js").status_code == 200
        assert http.get("/assets/%2e%2e/pages.py").status_code == 404
        assert http.get("/api/v1/participants").status_code == 401
        assert http.post("/api/v1/safety/arm").status_code == 401
