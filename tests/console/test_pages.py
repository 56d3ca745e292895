"""The live page, the settings and the display's sound and light, in Chromium."""

import json
import os
import re
import signal

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from gaitloop.generator.profile import DEFAULT_PATH
from gaitloop_proto import topics
from support.browser import look, open_display, press
from support.fuser_bench import CATALOGUE as DECLARED
from support.stack import Rig, wait_until

CATALOGUE = DECLARED.model_dump(mode="json")


def test_settings_come_from_the_schema_and_a_refusal_is_shown_at_its_field(page, stack):
    page.get_by_role("link", name="Settings").click()
    for service in (
        "Signals",
        "Decoders",
        "Gait",
        "Exoskeleton",
        "Safety",
        "Recording",
        "Console",
        "Speed and",
    ):
        page.get_by_role("link", name=service).click()
        expect(page.get_by_role("heading", name=service)).to_be_visible()
        press(page, "Save")  # Untouched forms change nothing.
        expect(page.locator("#notice")).to_contain_text("Saved")
        look(page, f"settings-{service.split()[0].lower()}")
    assert not list(stack.data_dir.glob("config/*"))

    page.get_by_label("Attempt, s").fill("4.5")
    page.get_by_label("Weights").fill('{"p300": 7}')
    press(page, "Save")
    expect(page.get_by_label("Weights")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Weights").fill('{"p300": 0.5}')
    press(page, "Save")
    expect(page.locator("#notice")).to_contain_text("Saved")
    settings = stack.rest("GET", "/config/fuser").json()
    assert (settings["trial"]["attempt_s"], settings["weights"]) == (4.5, {"p300": 0.5})


def test_a_page_saves_only_what_was_changed_and_nothing_over_what_it_has_not_seen(page, stack):
    def limits():
        return stack.rest("GET", route).json()["limits"]

    route = "/config/exoskeleton-gateway"
    assert stack.rest(
        "PATCH", route, {"limits": {"knee": {"max_deg": 80}, "hip": {"max_deg": 60}}}
    ).is_success
    page.goto(f"{stack.access['url']}/#settings/exoskeleton-gateway")
    hip, knee = (page.get_by_label(f"{kind}: Max, °", exact=True) for kind in ("Hip", "Knee"))
    hip.fill("50")
    page.get_by_label("Mass, kg").fill("61")
    assert stack.rest("PATCH", route, {"limits": {"knee": {"max_deg": 70}}}).is_success
    press(page, "Save")
    expect(page.locator("#notice")).to_contain_text(re.compile("saved", re.IGNORECASE))
    assert (limits()["knee"]["max_deg"], limits()["hip"]["max_deg"]) == (70, 60)
    expect(page.locator("#notice")).to_contain_text("limits.knee.max_deg from 80 to 70")
    assert (knee.input_value(), hip.input_value()) == ("70", "50")
    look(page, "settings-conflict")

    with page.expect_request(lambda request: request.method == "PATCH") as sent:
        press(page, "Save")
    assert sent.value.post_data_json == {"limits": {"hip": {"max_deg": 50}}, "wearer": {"mass_kg": 61}}
    assert "gaitloop-poll" in sent.value.headers  # However long it takes, it keeps no connection busy.
    in_force = page.get_by_role("region", name="Limits in force")
    expect(in_force.get_by_role("row", name="Left hip")).to_contain_text("to 50°")
    expect(in_force.get_by_role("row", name="Left knee")).to_contain_text("to 70°")


def test_a_fitting_that_is_typed_but_not_saved_blocks_arming_and_overwrites_nothing_unseen(page, stack):
    person = stack.rest("POST", "/participants", {"pseudonym": "B"}).json()
    route = f"/participants/{person['id']}/fitting"
    wait_until(lambda: stack.rest("POST", "/visits", {"participant": person["id"]}).is_success)
    page.goto(f"{stack.access['url']}/#visit/familiarise")
    page.get_by_role("link", name="Go to the fitting").click()
    expect(page.get_by_text("No fitting yet")).to_be_visible()
    press(page, "Save and confirm")
    expect(page.get_by_text("Confirmed, and in force")).to_be_visible()
    arm = page.get_by_role("button", name="Arm", exact=True)
    expect(arm).to_be_enabled()
    page.get_by_label("Top speed").fill("2")
    expect(page.locator("#reasons")).to_contain_text("changes to the fitting are not saved")
    expect(arm).to_be_disabled()

    assert stack.rest("PUT", route, {"max_speed_kmh": 0.4}).is_success
    press(page, "Save and confirm")
    expect(page.locator("#notice")).to_contain_text("changed elsewhere")
    assert stack.rest("GET", route).json()["max_speed_kmh"] == 0.4
    press(page, "Undo my changes")
    expect(page.get_by_label("Top speed")).to_have_value("0.4")

    chooser = page.get_by_label("a gait that was learned")
    chooser.set_input_files({"name": "notes.json", "mimeType": "text/plain", "buffer": b"[1"})
    expect(page.locator("#notice")).to_contain_text("notes.json is not a learned gait")
    chooser.set_input_files(DEFAULT_PATH)
    press(page, "Save and confirm")
    expect(page.get_by_text("Confirmed, and in force")).to_be_visible()
    assert stack.rest("GET", route).json()["gait"] == json.loads(DEFAULT_PATH.read_text())
    assert stack.rest("POST", "/visits/current/end").is_success


def test_a_way_of_walking_that_is_chosen_but_not_set_up_blocks_arming(page, stack):
    person = stack.rest("POST", "/participants", {"pseudonym": "C"}).json()
    wait_until(lambda: stack.rest("POST", "/visits", {"participant": person["id"]}).is_success)
    page.goto(f"{stack.access['url']}/#visit/familiarise")
    arm = page.get_by_role("button", name="Arm", exact=True)
    page.get_by_label("Way of walking").select_option("cued")
    expect(page.locator("#reasons")).to_contain_text("Press Set up")
    expect(arm).to_be_disabled()
    press(page, "Set up")
    expect(arm).to_be_enabled()
    assert stack.rest("POST", "/visits/current/end").is_success


def test_reasons_that_do_not_fit_the_top_bar_can_all_be_shown(page, stack):
    page.set_viewport_size({"width": 768, "height": 1024})
    assert stack.rest("PATCH", "/config/fuser", {"protocol": "continuous"}).is_success
    assert stack.rest("PATCH", "/config/safety-supervisor", {"hold_to_run": True}).is_success
    wide = {"knee": {"max_deg": 60}, "left_knee": {"max_deg": 80}, "right_knee": {"max_deg": 80}}
    assert stack.rest("PATCH", "/config/exoskeleton-gateway", {"limits": wide}).is_success
    last = page.locator("#reasons li", has_text="right_knee.max_deg")
    expect(last).not_to_be_in_viewport(ratio=1)
    look(page, "reasons-cut")
    press(page, re.compile(r"^All \d"))
    for reason in page.locator("#reasons li").all():
        expect(reason).to_be_in_viewport(ratio=0.95)
    look(page, "reasons-open")
    assert stack.rest("PATCH", "/config/exoskeleton-gateway", {"limits": dict.fromkeys(wide)}).is_success
    assert stack.rest("PATCH", "/config/safety-supervisor", {"hold_to_run": False}).is_success
    assert stack.rest("PATCH", "/config/fuser", {"protocol": "manual"}).is_success


def test_the_display_holds_a_token_that_only_watches_and_stops(context, page, stack):
    with context.expect_page() as opened:
        press(page, "Participant's display")
    signed_in_by_hand = open_display(context, stack)
    expect(opened.value.locator("#setup")).to_be_visible()
    held = 'sessionStorage.getItem("token")'
    token = opened.value.evaluate(held)
    display = Rig(stack.access | {"token": token})
    assert display.rest("GET", "/participants").status_code == 403
    wait_until(lambda: signed_in_by_hand.evaluate(held) == token)

    paths = httpx.get(
        f"{stack.access['url']}/openapi.json",
        headers={"Authorization": f"Bearer {stack.access['token']}"},
        trust_env=False,
    ).json()["paths"]
    allowed = {
        route
        for path, methods in paths.items()
        for method in methods
        if (route := path.removeprefix("/api/v1")) != path and display.rest(method, route).status_code != 403
    }
    assert allowed == {"/safety/estop", "/safety/pause", "/safety/disarm"}

    url, offer = (
        stack.access["url"].replace("http", "ws") + "/api/v1/live?view=",
        ["gaitloop", f"bearer.{token}"],
    )
    with pytest.raises(InvalidStatus, match="403"):
        connect(url + "console", subprotocols=offer, proxy=None)
    with stack.subscribe(topics.HOLD_TO_RUN, topics.DISPLAY) as heard:
        with connect(url + "display", subprotocols=offer, proxy=None) as link:
            link.send('{"say": "next"}')
            frame = link.recv()
            header = json.loads(frame[4 : 4 + int.from_bytes(frame[:4], "little")])
            assert set(header["status"]) == {"safety", "visit", "trust", "device"}
            assert set(header["status"]["device"]) == {"seated_deg"}
            drawing = {"say": "drawing", "display": {"refresh_hz": 77, "dropped_frames": 0}}
            for word in ({"say": "hold", "time_s": header["now_s"]}, {"say": "screen"}, drawing):
                link.send(json.dumps(word))
            wait_until(lambda: any(each.refresh_hz == 77 for each in heard.messages(topics.DISPLAY)))
        assert not heard.messages(topics.HOLD_TO_RUN)
    wait_until(lambda: stack.rest("POST", "/safety/reset").is_success)


def test_the_display_asks_each_person_for_consent(context, page, stack):
    person = stack.rest("POST", "/participants", {"pseudonym": "A"}).json()
    wait_until(lambda: stack.rest("POST", "/visits", {"participant": person["id"]}).is_success)
    display = open_display(context, stack)
    expect(display.locator("#prompt")).to_have_text(re.compile("Rest|Stopped"))
    assert stack.rest("POST", "/visits/current/end").is_success
    expect(display.locator("#setup")).to_be_visible()
    expect(display.get_by_label("may be shown flashing lights")).not_to_be_checked()


def test_stale_data_looks_stale(page, stack):
    legs = page.get_by_role("region", name="Legs")
    expect(legs.get_by_text("No fresh data")).to_be_hidden()
    os.kill(stack.pids["console"], signal.SIGSTOP)
    try:
        expect(page.locator("#state")).to_have_text("State unknown")
        expect(legs.get_by_text("No fresh data")).to_be_visible()
        look(page, "stale")
    finally:
        os.kill(stack.pids["console"], signal.SIGCONT)
    expect(legs.get_by_text("No fresh data")).to_be_hidden()


def rendered(page, statement):
    script = f"""async () => {{
        const {{ Sound }} = await import("/assets/common/sound.js");
        const context = new OfflineAudioContext(2, 8000, 8000), sound = new Sound(context);
        {statement};
        const buffer = await context.startRendering();
        return JSON.stringify([0, 1].map((channel) => [...buffer.getChannelData(channel)]));
    }}"""
    return np.array(json.loads(page.evaluate(script)))


def strongest_hz(samples, count=1):
    return sorted(np.argsort(np.abs(np.fft.rfft(samples)))[-count:])


def test_tactors_get_300_hz_on_their_own_channel_and_tones_differ(page):
    left, right = rendered(page, 'sound.vibrate("forefoot", 0.5)')
    assert not left.any()
    assert not right[4001:].any()
    assert strongest_hz(right) == [300]
    left, right = rendered(page, "sound.modulate([17, 21]); sound.sustain(1)")
    assert (strongest_hz(left, 3), strongest_hz(right, 3)) == ([283, 300, 317], [279, 300, 321])
    low, high = (strongest_hz(rendered(page, f'sound.tone("{pitch}")')[0]) for pitch in ("low", "high"))
    assert (low, high) == ([330], [880])


def test_bursts_follow_the_gait_and_dropped_frames_are_counted(page):
    bursts, dropped, refresh_hz = page.evaluate("""async () => {
        const { Footfall } = await import("/assets/display/footfall.js");
        const { Frames } = await import("/assets/display/frames.js");
        const footfall = new Footfall(), frames = new Frames(), bursts = [];
        for (let n = 0; n < 300; n++) {
            const t = n / 60;
            for (const burst of footfall.advance((0.505 + t / 2) % 1, t)) bursts.push([t, ...burst]);
            if (![100, 200, 201].includes(n)) frames.tick(1000 * t);
        }
        return [bursts, frames.dropped, frames.refreshHz];
    }""")
    expected = [(1.0, "heel", 0.6), (1.4, "forefoot", 0.8), (3.0, "heel", 0.6), (3.4, "forefoot", 0.8)]
    assert [(round(t, 1), place, round(length, 1)) for t, place, length in bursts] == expected
    assert (dropped, round(refresh_hz)) == (3, 60)


@pytest.mark.parametrize("is_allowed", [True, False])
def test_targets_flicker_at_their_frequency_and_only_with_consent(page, is_allowed):
    script = """async ([catalogue, isFlashingAllowed]) => {
        const { Presenter } = await import("/assets/display/presenter.js");
        const protocol = { calibration: { state: "running", decoder: "ssvep", classes: ["9Hz", "21Hz"] } };
        const latest = (topic) => ({ protocol, catalogue })[topic] ?? null;
        const rig = { on() {}, status: { safety: {}, trust: {} }, latest };
        const presenter = new Presenter(rig);
        presenter.start({ isFlashingAllowed });
        const screen = { periodMs: 1000 / 60, refreshHz: 60 };
        const frames = [...Array(60).keys()].map((n) => presenter.frame(n * screen.periodMs, screen));
        return frames.map(({ tiles }) => tiles.map(({ light }) => light));
    }"""
    lights = np.array(page.evaluate(script, [CATALOGUE, is_allowed])).T
    if is_allowed:
        assert [strongest_hz(light - light.mean()) for light in lights] == [[9], [21]]
    else:
        assert not lights.any()


@pytest.mark.parametrize("following", ["pause", None], ids=["the next cue", "cancelled"])
def test_closed_eyes_are_told_by_three_rising_notes_when_to_open(page, following):
    script = """async (labels) => {
        const { Presenter } = await import("/assets/display/presenter.js");
        let cue = null;
        const latest = (topic) => (topic === "cue" ? cue : null);
        const status = { safety: {}, trust: {} };
        const presenter = new Presenter({ on() {}, say() {}, status, isArmed: true, latest });
        const sounds = [];
        const [onTone, onOpenEyes] = [(pitch) => sounds.push(pitch), () => sounds.push("chime")];
        presenter.start({ hasTones: true, onTone, onOpenEyes });
        const words = labels.map((label, index) => {
            cue = label && { label, index };
            return presenter.frame(15000 * index, {}).words;
        });
        return [words, sounds];
    }"""
    words, sounds = page.evaluate(script, ["idle/eyes-closed", following, "idle/talking", "idle/hands"])
    assert sounds == ["low", "chime", "low", "low"]
    assert words == [
        "Close your eyes until you hear three rising notes",
        "Open your eyes",
        "Talk, or count aloud",
        "Open and close your hands",
    ]
    notes = rendered(page, "sound.chime()")[0][:6000].reshape(3, 2000)
    assert [4 * strongest_hz(note)[0] for note in notes] == pytest.approx([440, 554, 659], abs=4)


@pytest.mark.parametrize(
    ("state", "words"), [("trusted", "Think of walking"), ("paused", "Relax for a moment")]
)
def test_the_display_asks_to_relax_while_the_signal_is_not_trusted(page, state, words):
    script = """async ([catalogue, state]) => {
        const { Presenter } = await import("/assets/display/presenter.js");
        const heard = { catalogue, cue: { label: "walk" }, command: { uses_decoders: true } };
        const latest = (topic) => heard[topic] ?? null;
        const status = { safety: {}, trust: { "walk-idle": { state } } };
        const presenter = new Presenter({ on() {}, say() {}, status, isArmed: true, latest });
        presenter.start({ onTone() {} });
        return presenter.frame(0, {}).words;
    }"""
    assert page.evaluate(script, [CATALOGUE, state]) == words
