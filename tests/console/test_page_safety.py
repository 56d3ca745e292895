"""Stopping, holding and starting from the pages, in Chromium, over a network that loses and delays."""

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from gaitloop_proto import topics
from support.browser import look, open_console, open_display, press, see
from support.stack import is_still, wait_until
from support.stalls import Disturbed, until_undisturbed

STOP_ROUTES = re.compile(r"/live/stop|/safety/(estop|disarm|pause)|/commands|/trial/deactivate|/calibration")
# Playwright repeats no key that is down, as a keyboard does.
REPEAT_H = """() => {
    const key = { key: "h", code: "KeyH", repeat: true, bubbles: true };
    setInterval(() => document.body.dispatchEvent(new KeyboardEvent("keydown", key)), 50);
}"""
# While `window.isLosing` is set, the WebSocket loses every stop.
LOSSY_SOCKET = """
    const send = WebSocket.prototype.send;
    WebSocket.prototype.send = function (text) {
        if (!(window.isLosing && JSON.parse(text).say === "stop")) send.call(this, text);
    };
"""
SINCE_SAFARI_16 = ["AbortSignal.timeout", "Array.prototype.toSorted", "Array.prototype.toReversed"]
SINCE_SAFARI_15_4 = [
    "Array.prototype.at",
    "Array.prototype.findLast",
    "Object.hasOwn",
    "Crypto.prototype.randomUUID",
]


@pytest.fixture(autouse=True)
def at_rest(stack):
    stack.disarm()
    wait_until(lambda: stack.rest("POST", "/safety/reset").is_success)
    configure(stack, "safety-supervisor", hold_to_run=False)
    configure(stack, "fuser", protocol="manual")


def configure(stack, service, **values):
    wait_until(lambda: stack.rest("PATCH", f"/config/{service}", values).is_success)


def safety(stack):
    return stack.status()["safety"]


def hold_key(page):
    expect(page.locator("#state")).not_to_have_text("State unknown")
    page.evaluate(REPEAT_H)
    page.keyboard.down("h")
    expect(page.locator("#hold")).to_have_attribute("aria-pressed", "true")


def last_word(heard):
    """Waits until a hold has ended."""
    return wait_until(lambda: (holds := heard.messages(topics.HOLD_TO_RUN)) and not holds[-1].held and holds)[
        -1
    ]


def test_a_key_whose_release_is_lost_stops_holding(page, stack):
    expect(page.locator("#state")).to_have_text("Disarmed")
    with stack.subscribe(topics.HOLD_TO_RUN) as heard:
        page.keyboard.down("h")
        assert not last_word(heard).pause
    expect(page.locator("#hold")).to_have_attribute("aria-pressed", "false")


@pytest.mark.parametrize(
    "interruption",
    [
        lambda page: page.get_by_label("Conflict", exact=True).click(),
        lambda page: page.get_by_role("heading", name="Speed and protocol").click(button="right"),
        lambda page: page.evaluate('dispatchEvent(new Event("blur"))'),
    ],
    ids=["a list opens", "a menu opens", "the focus is lost"],
)
def test_a_hold_lapses_when_the_page_no_longer_gets_the_keys(page, stack, interruption):
    page.get_by_role("link", name="Settings").click()
    with stack.subscribe(topics.HOLD_TO_RUN) as heard:
        hold_key(page)
        wait_until(lambda: heard.messages(topics.HOLD_TO_RUN))
        interruption(page)
        assert not last_word(heard).pause


def test_letting_go_pauses_on_both_pages_and_closing_the_tab_is_a_fault(context, page, stack):
    def attempt():
        with closing(open_console(context, stack)) as console:
            wait_until(lambda: stack.rest("POST", "/safety/reset").is_success)
            expect(console.locator("#reasons")).to_contain_text(re.compile("Cannot arm: .*old"))
            hold_key(console)
            stack.walk()
            look(console, "live")
            console.keyboard.up("h")
            stack.wait_with_no_trip(lambda status: status["safety"]["paused"] and is_still(status))
            see(stack, console.locator("#state"), "Paused")
            see(stack, display.locator("#prompt"), "Paused")
            look(console, "paused")
            look(display, "paused-display")
            console.keyboard.down("h")
            see(stack, console.locator("#hold"), "Holding")
            stack.wait_with_no_trip(lambda status: not status["safety"]["arm_blockers"])
            assert safety(stack)["paused"]
            press(console, "Resume")
            see(stack, console.locator("#state"), "Armed")
        state = stack.wait_until_stopped()["safety"]
        if "hold-to-run" not in state["reasons"][0].lower():
            raise Disturbed(state["reasons"])
        return state["state"]

    page.close()
    display = open_display(context, stack)
    configure(stack, "safety-supervisor", hold_to_run=True)
    assert until_undisturbed(attempt) == "fault"


def test_a_second_finger_can_stop_while_the_first_holds_to_run(page, stack):
    screen = page.context.new_cdp_session(page)
    screen.send("Emulation.setTouchEmulationEnabled", {"enabled": True, "maxTouchPoints": 2})

    def touch(change, *fingers):
        screen.send("Input.dispatchTouchEvent", {"type": change, "touchPoints": list(fingers)})

    def finger(number, name):
        box = page.get_by_role("button", name=name).bounding_box()
        return {"id": number, "x": box["x"] + 20, "y": box["y"] + 20}

    expect(page.locator("#state")).to_have_text("Disarmed")
    first, second = finger(1, "Hold to run"), finger(2, "Stop walking")
    with stack.subscribe(topics.HOLD_TO_RUN, topics.SAFETY_REQUEST) as heard:
        touch("touchStart", first)
        wait_until(lambda: len(heard.messages(topics.HOLD_TO_RUN)) > 2)
        touch("touchStart", first, second)
        touch("touchEnd", second)
        assert wait_until(lambda: heard.messages(topics.SAFETY_REQUEST))[0].action == "pause"
        expect(page.locator("#hold")).to_have_attribute("aria-pressed", "true")
        touch("touchEnd")
        assert last_word(heard).pause


def test_every_stop_arrives_while_no_request_gets_through(page, stack):
    def attempt():
        stack.arm()
        wait_until(lambda: stack.rest("POST", "/trial/activate").is_success)
        press(page, "Withdraw trial")
        stack.wait_with_no_trip(lambda _: not stack.rest("GET", "/protocol").json()["trial"]["activated"])
        press(page, "Stop walking")
        see(stack, page.locator("#state"), "Paused")
        press(page, "Rest")
        see(stack, page.locator("#state"), "Disarmed")
        stack.arm()
        press(page, "Disarm")
        stack.wait_with_no_trip(lambda status: status["safety"]["state"] == "disarmed")

    page.route(STOP_ROUTES, lambda route: route.abort())
    expect(page.locator("#state")).to_have_text("Disarmed")
    assert stack.rest("POST", "/calibration", {"decoder": "p300"}).is_success
    page.keyboard.press("Escape")
    expect(page.locator("#state")).to_have_text("Emergency stop")
    wait_until(lambda: stack.rest("GET", "/protocol").json()["calibration"]["state"] == "cancelled")
    configure(stack, "fuser", protocol="cued", trial={"rest_s": 60})
    until_undisturbed(attempt)
    expect(page.get_by_role("button", name="Arm", exact=True)).to_be_enabled()  # So no stop is pending.


@pytest.mark.parametrize("path", ["/", "/display"])
def test_a_stop_that_is_lost_both_ways_is_repeated_until_it_is_confirmed(page, stack, path):
    page.add_init_script(LOSSY_SOCKET)
    page.goto(stack.access["url"] + path)
    page.route(STOP_ROUTES, lambda route: route.abort())
    page.evaluate("window.isLosing = true")
    page.keyboard.press("Escape")
    warning = page.get_by_text("The stop was not confirmed")
    expect(warning).to_be_visible()
    assert safety(stack)["state"] == "disarmed"
    if path == "/":
        expect(page.get_by_role("button", name="Arm", exact=True)).to_be_disabled()
    page.unroute(STOP_ROUTES)
    expect(warning).to_be_hidden()
    assert safety(stack)["state"] == "estop"


def test_an_arm_that_is_held_up_does_not_overtake_a_later_stop(page, stack):
    held_up = []
    page.route("**/safety/arm", lambda route: held_up.append(route))
    expect(page.locator("#reasons")).to_contain_text("Ready to arm")
    page.get_by_role("button", name="Arm", exact=True).click()
    press(page, "Rest")
    expect(page.get_by_role("button", name="Resting")).to_be_visible()
    with page.expect_response("**/safety/arm") as answer:
        held_up[0].continue_()
    assert (answer.value.status, safety(stack)["state"]) == (409, "disarmed")
    expect(page.locator("#notice")).to_contain_text("A stop came after this request")


@pytest.mark.parametrize(
    ("lacking", "may_arm"),
    [(SINCE_SAFARI_16, True), (SINCE_SAFARI_16 + SINCE_SAFARI_15_4, False), (["window.WebSocket"], False)],
    ids=["Safari 15.4", "Safari 15.0", "no WebSocket"],
)
def test_an_old_browser_stops_and_arms_only_if_it_can_be_relied_on(page, stack, lacking, may_arm):
    page.add_init_script("".join(f"delete {name};" for name in lacking))
    page.reload()
    page.keyboard.press("Escape")
    stack.wait_for_status(lambda status: status["safety"]["state"] == "estop")
    if may_arm:
        press(page, "Reset")
        expect(page.get_by_role("button", name="Arm", exact=True)).to_be_enabled()
    else:
        expect(page.locator("#alerts")).to_contain_text(re.compile("This browser lacks .* cannot arm"))
        assert not page.get_by_role("button", name=re.compile("^(Arm|Reset)$"), disabled=False).count()
        look(page, "old-browser")


def test_faster_changes_a_walk_and_starts_none(page, stack):
    def attempt():
        stack.arm()
        see(stack, page.locator("#state"), "Armed")
        stack.wait_with_no_trip(lambda status: status["exo"]["mode"] == "standing")
        with page.expect_response("**/commands") as answer:
            press(page, "Faster")
        assert (answer.value.status, stack.status()["target_speed_kmh"]) == (409, 0)
        stack.walk()
        press(page, "Faster")
        stack.wait_with_no_trip(lambda status: status["target_speed_kmh"] == 2.5)

    until_undisturbed(attempt)


def test_the_return_to_standing_is_announced_before_arming(page, stack):
    stack.walk()
    stack.wait_for_status(lambda status: status["exo"]["angles_deg"]["right_knee"] > 25)
    page.keyboard.press("Escape")
    press(page, "Reset")
    expect(page.locator("#state")).to_have_text("Disarmed")
    expect(page.locator("#alerts")).to_contain_text("Arming will move the legs slowly back to standing")
    look(page, "arming-notice")


def test_a_page_whose_script_was_cut_off_loads_again_and_can_stop(context, page, stack):
    page.route("**/common/stops.js", lambda route: route.abort(), times=1)
    with page.expect_event("requestfailed"):
        page.reload()
    expect(page.locator("#state")).to_have_text("Disarmed")
    page.keyboard.press("Escape")
    expect(page.locator("#state")).to_have_text("Emergency stop")
