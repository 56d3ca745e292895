import httpx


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
