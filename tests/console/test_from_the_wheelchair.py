"""From the seat, through standing and walking by EEG, back to the seat, by clicking, in Chromium."""

import json

import pytest
from playwright.sync_api import expect

from gaitloop.acquisition.settings import SubjectSettings
from gaitloop.acquisition.subject import calibration_recording
from gaitloop.decoder.model import save_model
from gaitloop.decoder.training import train
from gaitloop.gateway.devices.simulated import LIMITS
from gaitloop_proto import topics
from gaitloop_proto.messages import CalibrationPlan
from support.browser import arm, chromium, go_on, look, open_console, open_display, press, see, step
from support.stack import local_stack
from support.stalls import until_undisturbed

SUBJECT = {"difficulty": 0.0, "eeg_channels": 16, "rate_hz": 128}
CONFIG = {
    "acquisition": {"source": "sim", "subject": SUBJECT},
    "exoskeleton-gateway": {"starts_seated": True},
}
NOTE_TONES = """window.tones = [];
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (...when) {
        tones.push(this.frequency.value);
        start.apply(this, when);
    };"""


def begin_visit(page, pseudonym):
    page.goto(page.url.partition("#")[0] + "#visit/participant")
    page.get_by_label("pseudonym").fill(pseudonym)
    press(page, "Add")
    press(page.get_by_role("listitem").filter(has_text=pseudonym), "Start a visit")
    go_on(page, "Fitting")
    expect(page.get_by_label("Top speed")).to_have_value("0.7")
    expect(page.locator("#reasons")).to_contain_text("fitting has not been confirmed")


def fit_a_stiff_knee(page):
    preview = page.get_by_role("region", name="Preview")
    expect(preview).to_contain_text("0.7 km/h")
    look(page, "fitting-new")
    page.get_by_label("Thigh").fill("39")
    expect(preview).to_contain_text("Thigh: 39 looks like centimetres")
    page.get_by_label("Thigh").fill("0.39")
    page.get_by_label("Right knee, least").fill("15")
    page.get_by_label("Right knee, greatest").fill("20")
    press(page, "Save and confirm")
    expect(page.locator("#notice")).to_contain_text("enough if the right knee could bend to")
    expect(page.get_by_label("Right knee, greatest")).to_have_attribute("aria-invalid", "true")
    look(page, "fitting-refused")
    page.get_by_label("Right knee, greatest").fill("55")
    expect(preview).to_contain_text("A seat of 0.63 m would do")
    look(page, "fitting-no-seat")
    step(page, "Signals")
    step(page, "Fitting")
    for label, value in {
        "Right knee, greatest": "95",
        "Mass": "62",
        "Top speed": "1.2",
        "Usual speed": "1",
    }.items():
        page.get_by_label(label).fill(value)
    press(page, "Save and confirm")
    expect(page.get_by_text("Confirmed, and in force")).to_be_visible()
    expect(page.get_by_role("row", name="Right knee")).to_contain_text("15 to 95°")
    expect(preview).to_contain_text("Reshaped to fit: right hip, right knee")
    look(page, "fitting-confirmed")


def give_a_model(page, rig):
    subject, plan = SubjectSettings(**SUBJECT), CalibrationPlan(decoder="walk-idle", trials=8)
    folder = rig.data_dir / "visits" / rig.status()["visit"]
    save_model(train("walk-idle", [calibration_recording(subject, plan=plan)]), folder / "01-walk-idle.model")
    step(page, "Review")
    press(page, "Use this model")
    page.get_by_label("Change the cue").fill("10")
    press(page, "Set up")
    expect(page.locator("#notice")).to_contain_text("Set up.")


def stand_walk_and_sit(page, display, rig):
    legs, reasons = page.get_by_role("region", name="Legs"), page.locator("#reasons")

    def stand_by_own_decision():
        rig.arm()
        see(rig, legs, "Seated")
        look(page, "transfer-seated")
        press(page, "Let them stand")
        see(rig, reasons, "They may stand up")
        see(rig, display.locator("#prompt"), "You may stand up. ")
        look(display, "transfer-display-allowed")
        see(rig, reasons, "About to stand up")
        see(rig, legs, "Rising")
        look(page, "transfer-rising")
        look(display, "transfer-display-rising")
        see(rig, legs, "Standing")

    def walk():
        rig.arm()
        see(rig, legs, "Walking")
        see(rig, page.get_by_role("region", name="Protocol"), "by walk-idle")
        page.get_by_role("button", name="Shorter steps").dblclick()
        rig.wait_with_no_trip(lambda status: status["gait"]["step_length_percent"] <= 90)
        look(page, "transfer-walking")
        page.wait_for_timeout(2500)
        press(page, "Stop walking")
        see(rig, legs, "Standing")

    def sit():
        rig.arm()
        press(page, "Sit down")
        see(rig, display.locator("#prompt"), "Get ready to sit down")
        see(rig, legs, "Seated")

    until_undisturbed(stand_by_own_decision)
    assert page.evaluate("tones")[-2:] == [330, 880] and 330 in display.evaluate("tones")
    until_undisturbed(walk)
    until_undisturbed(sit)
    look(page, "transfer-back")
    press(page, "Rest")
    expect(page.locator("#state")).to_have_text("Disarmed")


def knee_span(heard):
    angles = [
        state.angles_deg["right_knee"]
        for state in heard.messages(topics.EXO_STATE)
        if state.mode == "walking"
    ]
    return min(angles), max(angles)


def the_next_inherits_nothing(page, rig):
    def stand_and_walk():
        rig.arm()
        if rig.status()["exo"]["posture"] != "upright":
            press(page, "Stand up")
        see(rig, legs, "Standing")
        page.get_by_role("button", name="Walk", exact=True).click()
        rig.wait_with_no_trip(lambda status: status["exo"]["angles_deg"]["left_knee"] > 40)

    begin_visit(page, "P-02")
    for label in ("Mass", "Thigh", "Right knee, least", "Right knee, greatest"):
        expect(page.get_by_label(label)).to_have_value("")
    press(page, "Confirm this fitting")
    expect(page.get_by_text("Confirmed, and in force")).to_be_visible()
    step(page, "Familiarise")
    legs = page.get_by_role("region", name="Legs")
    arm(page)
    with rig.subscribe(topics.EXO_STATE) as heard:
        until_undisturbed(stand_and_walk)
        assert knee_span(heard)[0] < 3
    status = rig.status()
    assert status["device"]["limits"] == {joint: dict(limit) for joint, limit in LIMITS.items()}
    assert (status["target_speed_kmh"], status["gait"]["step_length_percent"]) == (0.7, 100)


@pytest.mark.thorough
def test_a_stiff_knee_goes_from_the_seat_and_back_and_the_next_participant_inherits_nothing(tmp_path):
    (tmp_path / "rig.json").write_text(json.dumps(CONFIG))
    with local_stack(tmp_path, "--config", tmp_path / "rig.json") as rig, chromium() as context:
        context.add_init_script(NOTE_TONES)
        page = open_console(context, rig)
        page.set_viewport_size({"width": 1024, "height": 768})
        begin_visit(page, "P-01")
        fit_a_stiff_knee(page)
        give_a_model(page, rig)
        display = open_display(context, rig)
        with rig.subscribe(topics.EXO_STATE) as heard:
            stand_walk_and_sit(page, display, rig)
            least, most = knee_span(heard)
        assert least > 14 and most > 55
        display.close()

        step(page, "Report")
        press(page, "End the visit")
        report = page.frame_locator("iframe").locator("#fitting")
        for text in (
            "Mass 62 kg",
            "15 to 95°",
            "step length 90%",
            "The participant",
            "Sit down",
            "Completed",
        ):
            expect(report).to_contain_text(text)
        report.scroll_into_view_if_needed()
        look(page, "fitting-report")
        the_next_inherits_nothing(page, rig)
