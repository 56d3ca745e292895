"""The example plug-in, installed by pip, gets all that a built-in decoder, source and device get."""

import pytest
from playwright.sync_api import expect

from gaitloop_proto import topics
from support.browser import arm, chromium, go_on, look, open_console, open_display, press, rest
from support.stack import gaitloop, local_stack, wait_until

RIG = ("--source", "armband:right", "--device", "knee-braces")


@pytest.fixture(scope="module")
def rig(tmp_path_factory, with_plugin):
    with local_stack(tmp_path_factory.mktemp("example"), *RIG, env=with_plugin) as running:
        yield running


def test_the_commands_list_it(with_plugin):
    assert "armband:left" in gaitloop("sources", "armband", env=with_plugin).stdout
    assert "--threshold" in gaitloop("train", "squeeze", "--help", env=with_plugin).stdout


@pytest.mark.parametrize(
    ("service", "place"),
    [
        ("exoskeleton-gateway", ["device_options"]),
        ("acquisition", ["amplifiers", "armband:right", "options"]),
    ],
)
def test_its_settings_are_typed(rig, service, place):
    def patch(values):
        for key in reversed(place):
            values = {key: values}
        return rig.rest("PATCH", f"/config/{service}", values)

    name = "end_stop_deg" if service != "acquisition" else "rest_uv"
    for values, cause in (({name: 5000}, "less than or equal"), ({name: "50"}, "number"), ({"x": 1}, name)):
        (error,) = patch(values).json()["errors"]
        assert error["field"] == ".".join([*place, *values])
        assert cause in error["message"]
    assert patch({name: 50}).is_success
    if service != "acquisition":
        rig.wait_for_status(lambda status: status["device"]["limits"]["left_knee"]["max_deg"] == 50)
    assert patch({name: None}).is_success


def change_its_settings_in_forms(page, rig):
    page.get_by_role("link", name="Settings").click()
    page.get_by_role("link", name="Signals").click()
    page.get_by_label("Squeeze, µV").fill("80")
    look(page, "plugin-source-settings")
    press(page, "Save")
    expect(page.locator("#notice")).to_contain_text("Saved")
    options = rig.rest("GET", "/config/acquisition").json()["amplifiers"]["armband:right"]["options"]
    assert options["squeeze_uv"] == 80
    page.get_by_role("link", name="Exoskeleton").click()
    page.get_by_label("End stop, °").fill("100")
    look(page, "plugin-device-settings")
    press(page, "Save")
    wait_until(
        lambda: rig.rest("GET", "/config/exoskeleton-gateway").json()["device_options"].get("end_stop_deg")
    )


def calibrate_and_train(page, display):
    page.goto(page.url.partition("#")[0] + "#visit/calibrate")
    page.get_by_label("Way to command").select_option(label="Making a fist (EMG)")
    expect(page.get_by_label("Trials")).to_have_value("8")
    expect(page.get_by_text("makes a firm fist")).to_be_visible()
    page.get_by_label("Trials").fill("6")
    press(page, "Start calibration")
    expect(display.locator("#prompt")).to_have_text("Make a fist")
    look(display, "plugin-display")
    expect(page.get_by_text("Recorded: Making a fist")).to_be_visible()
    go_on(page, "Train")
    page.get_by_label("Share of the effort").fill("0.6")
    look(page, "plugin-train")
    page.get_by_role("button", name="Train", exact=True).click()
    expect(page.get_by_text("is ready for review")).to_be_visible()
    go_on(page, "Review")
    expect(page.get_by_text("Better than chance, measured")).to_be_visible()
    look(page, "plugin-review")
    press(page, "Use this model")


def walk_on_cue(page, display):
    page.get_by_label("Change the cue").fill("8")
    press(page, "Set up")
    expect(page.locator("#notice")).to_contain_text("Set up.")
    arm(page)
    legs = page.get_by_role("region", name="Legs")
    for words, mode in [("Make a fist", "walking"), ("Relax your hand", "standing")] * 2:
        expect(display.locator("#prompt")).to_have_text(words)
        expect(legs).to_contain_text(mode)
        look(page, f"plugin-{mode}")
    expect(page.locator("#state")).to_have_text("Armed")
    rest(page)


@pytest.mark.thorough
def test_a_whole_visit(rig):
    with chromium() as context:
        page = open_console(context, rig)
        change_its_settings_in_forms(page, rig)
        page.get_by_role("link", name="Visit").click()
        page.get_by_label("pseudonym").fill("P01")
        press(page, "Add")
        press(page, "Start a visit")
        expect(page.locator("#context")).to_contain_text("Visit: P01")
        expect(page.locator("#context")).to_contain_text("Simulated subject and device")
        go_on(page, "Fitting")
        press(page, "Confirm this fitting")
        expect(page.get_by_text("Confirmed, and in force")).to_be_visible()
        display = open_display(context, rig)
        calibrate_and_train(page, display)
        walk_on_cue(page, display)
        with rig.subscribe(topics.DECODERS) as heard:
            (loaded,) = wait_until(lambda: heard.messages(topics.DECODERS))[0].decoders
        assert loaded.thresholds == {"squeeze": 0.6}
        go_on(page, "Questionnaires")
        go_on(page, "Report")
        press(page, "End the visit")
        report = page.frame_locator("iframe").locator("body")
        expect(report).to_contain_text("Simulated subject")
        expect(report).to_contain_text("P(walk)")
        look(page, "plugin-report")
    (person,) = rig.rest("GET", "/participants").json()
    figures = rig.rest("GET", f"/visits/{person['visits'][0]['id']}").json()["figures"]
    assert figures["correlation"] > 0.5
    assert (figures["omissions"], figures["false_alarms"]) == (0, 0)
