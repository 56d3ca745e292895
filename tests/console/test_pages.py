"""The live page, the settings and the display's sound and light, in Chromium."""

import json
import os
import re
import signal
from contextlib import closing

import numpy as np
import pytest
from playwright.sync_api import expect

from support.browser import chromium, look, open_console, press
from support.stack import wait_until
from support.stalls import Disturbed, until_undisturbed


@pytest.fixture(scope="module")
def context(stack):
    with chromium() as opened:
        yield opened


@pytest.fixture
def page(context, stack):
    yield open_console(context, stack)
    for each in context.pages:
        each.close()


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


def test_the_keyboard_holds_to_run_and_closing_the_tab_lets_go(context, stack):
    def hold_and_close():
        with closing(open_console(context, stack)) as page:
            wait_until(lambda: stack.rest("POST", "/safety/reset").is_success)
            expect(page.locator("#reasons")).to_contain_text(re.compile("Cannot arm: .*old"))
            page.keyboard.down("h")
            stack.walk()
            look(page, "live")
        status = stack.wait_until_stopped()
        reasons = status["safety"]["reasons"]
        if "hold-to-run" not in reasons[0].lower() or status["exo"]["mode"] != "standing":
            raise Disturbed(reasons)
        return status["safety"]["state"]

    assert stack.rest("PATCH", "/config/safety-supervisor", {"hold_to_run": True}).is_success
    assert until_undisturbed(hold_and_close) == "fault"
    wait_until(lambda: stack.rest("POST", "/safety/reset").is_success)
    wait_until(lambda: stack.rest("PATCH", "/config/safety-supervisor", {"hold_to_run": False}).is_success)


def test_a_second_finger_can_press_buttons_while_the_first_holds_to_run(page):
    screen = page.context.new_cdp_session(page)
    screen.send("Emulation.setTouchEmulationEnabled", {"enabled": True, "maxTouchPoints": 2})

    def touch(change, *fingers):
        screen.send("Input.dispatchTouchEvent", {"type": change, "touchPoints": list(fingers)})

    def finger(number, name):
        box = page.get_by_role("button", name=name).bounding_box()
        return {"id": number, "x": box["x"] + 20, "y": box["y"] + 20}

    expect(page.locator("#state")).not_to_have_text("State unknown")
    first, second = finger(1, "Hold to run"), finger(2, "Stop walking")
    touch("touchStart", first)
    with page.expect_request("**/commands") as sent:
        touch("touchStart", first, second)
        touch("touchEnd", second)
    assert sent.value.post_data_json == {"action": "stop"}
    touch("touchEnd")
    expect(page.locator("#hold")).to_have_attribute("aria-pressed", "false")


def open_display(context, stack):
    display = context.new_page()
    display.goto(f"{stack.access['url']}/display#token={stack.access['token']}")
    display.get_by_label("may be shown flashing lights").check()
    press(display, "Start")
    return display


def test_the_display_asks_each_person_for_consent_and_tells_of_a_stop_that_failed(context, page, stack):
    person = stack.rest("POST", "/participants", {"pseudonym": "A"}).json()
    wait_until(lambda: stack.rest("POST", "/visits", {"participant": person["id"]}).is_success)
    display = open_display(context, stack)
    expect(display.locator("#prompt")).to_have_text(re.compile("Rest|Stopped"))
    assert stack.rest("POST", "/visits/current/end").is_success
    expect(display.locator("#setup")).to_be_visible()
    expect(display.get_by_label("may be shown flashing lights")).not_to_be_checked()

    display.route("**/safety/estop", lambda route: route.abort())
    display.wait_for_load_state()
    display.keyboard.press("Escape")
    expect(display.get_by_text("The stop was not confirmed")).to_be_visible()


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
        const {{ Sound }} = await import("/assets/display/sound.js");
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
    script = """async (isFlashingAllowed) => {
        const { Presenter } = await import("/assets/display/presenter.js");
        const protocol = { calibration: { state: "running", decoder: "ssvep" } };
        const summary = { calibration_classes: ["9Hz", "21Hz"] };
        const rig = { on() {}, status: {}, summary, latest: (topic) => ({ protocol })[topic] ?? null };
        const presenter = new Presenter(rig);
        presenter.start({ isFlashingAllowed });
        const screen = { periodMs: 1000 / 60, refreshHz: 60 };
        const frames = [...Array(60).keys()].map((n) => presenter.frame(n * screen.periodMs, screen));
        return frames.map(({ tiles }) => tiles.map(({ light }) => light));
    }"""
    lights = np.array(page.evaluate(script, is_allowed)).T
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
        const presenter = new Presenter({ on() {}, say() {}, status: {}, isArmed: true, latest });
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
