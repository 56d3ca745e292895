"""A therapist goes through a whole visit by clicking, with the simulated subject, in Chromium."""

import json
import re
import zipfile

import pytest
from playwright.sync_api import expect

from gaitloop_proto import topics
from support.browser import arm, chromium, go_on, look, press, rest
from support.stack import local_stack, wait_until

PSEUDONYM = '<img src=x onerror="alert(1)"> P/07'
CONFIG = {"acquisition": {"source": "sim", "subject": {"difficulty": 0.0}}}


def answer(page, title, answers):
    form = page.get_by_role("form", name=title)
    for number, value in enumerate(answers):
        if title == "Workload":
            form.get_by_role("spinbutton").nth(number).fill(str(value))
        else:
            form.get_by_role("radiogroup").nth(number).get_by_label(str(value), exact=True).check()
    press(form, "Save")
    expect(form).to_contain_text("Saved")
    return form


def sign_in_and_choose(context, rig):
    page = context.new_page()
    assert page.goto(rig.access["url"]).status == 401
    page.get_by_label("token").fill("not it")
    press(page, "Sign in")
    expect(page.get_by_role("alert")).to_have_text("That is not this rig's token.")
    look(page, "00-sign-in")
    page.get_by_label("token").fill(rig.access["token"])
    press(page, "Sign in")
    page.get_by_role("link", name="Visit").click()
    page.get_by_label("pseudonym").fill(PSEUDONYM)
    press(page, "Add")
    look(page, "01-choose")
    press(page, "Start a visit")
    answer(page, "Exertion before the visit", [7])
    expect(page.locator("#context")).to_contain_text(PSEUDONYM)
    look(page, "02-participant")
    return page


def check_signals_and_familiarise(page):
    go_on(page, "Fitting")
    page.get_by_label("Top speed").fill("2")
    press(page, "Save and confirm")
    go_on(page, "Signals")
    expect(page.get_by_role("region", name="Signals")).to_contain_text(re.compile(r"(\d+) of \1 good"))
    look(page, "03-signals")
    go_on(page, "Familiarise")
    press(page, "Set up")
    arm(page)
    page.get_by_role("button", name="Walk", exact=True).click()
    expect(page.get_by_role("region", name="Legs")).to_contain_text("walking")
    look(page, "04-familiarise")
    rest(page)


def calibrate(page, rig):
    go_on(page, "Calibrate")
    look(page, "05-calibrate")
    with page.context.expect_page() as opened:
        press(page, "Participant's display")
    display = opened.value
    display.get_by_label("may be shown flashing lights").check()
    look(display, "06-display-setup")
    press(display, "Start")
    expect(page.get_by_role("region", name="Protocol")).to_contain_text("dropped frames: ")
    page.get_by_label("Way to command").select_option("p300")
    page.get_by_label("Trials").fill("5")
    with rig.subscribe(topics.STIMULUS, topics.SHOWN, topics.MARKER, topics.STREAM) as heard:
        press(page, "Start calibration")
        expect(display.locator("#prompt")).to_contain_text("Count the flashes of")
        look(display, "07-display-menu")
        look(page, "08-calibrating")
        expect(page.get_by_text("Recorded: Flashing menu")).to_be_visible()
        assert_flashes_are_marked_at_their_frames(heard)
    answer(page, "Exertion after calibration", [17])
    expect(page.locator("#reasons")).to_contain_text("exertion 17 of 20")
    look(page, "09-calibrated")
    answer(page, "Exertion after calibration", [11])
    return display


def assert_flashes_are_marked_at_their_frames(heard):
    sent = {stimulus.seq: stimulus for stimulus in heard.messages(topics.STIMULUS)}
    shown = [each for each in heard.messages(topics.SHOWN) if each.kind == "stimulus"]
    markers = [marker for marker in heard.messages(topics.MARKER) if re.match("flash|.*target", marker.label)]
    assert 50 < len(markers) <= len(shown)
    for marker in markers:
        frame = min(shown, key=lambda each: abs(each.cause_time_s - marker.cause_time_s))
        assert marker.label == sent[frame.number].label
        assert abs(marker.cause_time_s - frame.cause_time_s) < 0.008  # Two samples.
        assert marker.cause_time_s > sent[frame.number].time_s - 0.02


def train_and_walk(page, display):
    go_on(page, "Train")
    look(page, "10-train")
    page.get_by_role("button", name="Train", exact=True).click()
    expect(page.get_by_text("is ready for review")).to_be_visible()
    go_on(page, "Review")
    expect(page.get_by_text("Better than chance, measured")).to_be_visible()
    expect(page.get_by_role("img", name="on held-out data")).to_be_visible()
    look(page, "11-review")
    press(page, "Use this model")
    page.get_by_label("Change the cue").fill("30")
    look(page, "12-walk-setup")
    press(page, "Set up")
    expect(page.locator("#notice")).to_contain_text("Set up.")
    arm(page)
    expect(page.get_by_role("region", name="Protocol")).to_contain_text("by p300")
    expect(page.get_by_role("region", name="Legs")).to_contain_text("walking")
    look(page, "13-walk")
    look(display, "14-display-walk")
    page.keyboard.press("Escape")
    expect(page.locator("#state")).to_have_text("Emergency stop")
    expect(page.locator("#reasons")).to_contain_text("The emergency stop was pressed.")
    look(page, "15-estop")
    press(page, "Reset")
    display.close()


def ask_and_report(page):
    go_on(page, "Questionnaires")
    answer(page, "Exertion at the end", [12])
    expect(answer(page, "Satisfaction", [4, 3, 2, 5, 3, 5, 3, 4, 5])).to_contain_text("34 of 45")
    look(page, "16-questionnaires")
    expect(answer(page, "Usability", [4, 2] * 5)).to_contain_text("Saved: 75")
    expect(answer(page, "Workload", [40, 20, 30, 10, 50, 30])).to_contain_text("Saved: 30")
    go_on(page, "Report")
    look(page, "17-end")
    press(page, "End the visit")
    expect(page.locator("#notice")).to_contain_text("Sit the participant down first")
    page.get_by_label("out of the device").check()
    press(page, "End the visit")
    report = page.frame_locator("iframe").locator("body")
    for text in (PSEUDONYM, "The emergency stop was pressed."):
        expect(report).to_contain_text(text)
    look(page, "18-report")


def export_and_delete(page, rig):
    with page.expect_download() as export:
        press(page, "Export all data")
    with zipfile.ZipFile(export.value.path()) as archive:
        assert archive.testzip() is None
        assert {name.rpartition(".")[2] for name in archive.namelist()} == {"json", "mcap", "model", "html"}
        (visit,) = json.loads(archive.read("participant.json"))["visits"]
    assert [score["value"] for score in visit["scores"] if score["instrument"] == "borg"] == [7, 11, 12]
    assert visit["figures"]["steps"] > 0
    assert rig.rest("GET", "/config/decoder").json()["models"] == []

    press(page, "Delete…")
    page.get_by_label("Type the pseudonym").fill(PSEUDONYM)
    look(page, "19-delete")
    press(page, "Delete for good")
    expect(page.get_by_text("There are no participants yet")).to_be_visible()
    wait_until(lambda: not list(rig.data_dir.rglob(f"*{visit['id']}*")))
    assert b"onerror" not in (rig.data_dir / "records.sqlite").read_bytes()


@pytest.mark.thorough
def test_a_whole_visit(tmp_path):
    (tmp_path / "rig.json").write_text(json.dumps(CONFIG))
    with local_stack(tmp_path, "--config", tmp_path / "rig.json") as rig, chromium() as context:
        page = sign_in_and_choose(context, rig)
        check_signals_and_familiarise(page)
        display = calibrate(page, rig)
        train_and_walk(page, display)
        ask_and_report(page)
        export_and_delete(page, rig)
