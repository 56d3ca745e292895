import shutil

import httpx

from gaitloop.decoder.model import save_model
from support.decoding import small_model


def test_a_client_cannot_overwrite_settings_that_it_has_not_seen(stack):
    headers = {"Authorization": f"Bearer {stack.access['token']}"}
    url = f"{stack.access['url']}/api/v1/config/exoskeleton-gateway"
    with httpx.Client(headers=headers, trust_env=False, timeout=30) as http:

        def set_knee(max_deg, if_match=None):
            condition = {} if if_match is None else {"If-Match": if_match}
            return http.patch(url, json={"limits": {"knee": {"max_deg": max_deg}}}, headers=condition)

        seen = http.get(url).headers["ETag"]
        latest = set_knee(70).headers["ETag"]
        for outdated in (seen, "", '"x", "y"'):
            refused = set_knee(80, outdated)
            assert (refused.status_code, "Read them again" in refused.text) == (412, True)
        assert http.get(url).json()["limits"]["knee"]["max_deg"] == 70
        assert latest == http.get(url).headers["ETag"]
        assert latest.strip('"') == http.get(f"{url}/schema").json()["etag"]
        for matching in (latest, latest.strip('"'), f"{seen}, W/{latest}", "*"):
            assert set_knee(70, matching).headers["ETag"] == latest
        assert set_knee(60, latest).json()["limits"]["knee"]["max_deg"] == 60


def test_in_a_visit_another_participants_model_is_refused(stack):
    def begin_visit(pseudonym):
        participant = stack.rest("POST", "/participants", {"pseudonym": pseudonym}).json()["id"]
        return stack.rest("POST", "/visits", {"participant": participant}).json()["id"]

    def load(*models):
        return stack.rest("PATCH", "/config/decoder", {"models": models})

    model = stack.data_dir / "visits" / begin_visit("A") / "01-walk-idle.model"
    save_model(small_model(), model)
    shutil.copy(model, stack.data_dir / "copy.model")
    assert load("copy.model").is_success
    assert stack.rest("POST", "/visits/current/end").is_success
    begin_visit("B")
    refused = stack.rest("POST", "/safety/arm")
    assert (refused.status_code, "another participant's" in refused.text) == (409, True)
    assert load().is_success
    for path in (str(model), "copy.model"):
        refused = load(path)
        assert (refused.status_code, "another participant's" in refused.text) == (409, True)
    assert [load(path).status_code for path in ("a\0b", "visits", 7)] == [422] * 3
    assert stack.rest("GET", "/config/decoder").json() == {"models": []}
