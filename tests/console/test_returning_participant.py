"""Passive walking at one visit, and a baseline and a troubled cap at the next, with the simulated subject."""

import json
import re

import pytest
from playwright.sync_api import expect

from gaitloop.files.recording_names import calibration_ending, read_name
from gaitloop_proto.messages import CalibrationPlan
from support.browser import chromium, go_on, look, open_console, press, see, step
from support.scenario_rig import ScenarioRig
from support.stack import local_stack, wait_until
from support.stalls import until_undisturbed

SUBJECT = {"difficulty": 0.0, "eeg_channels": 16, "rate_hz": 128}
WALKED = {"stride_artifact_uv": 40, "passive_desynchronisation": 0.4}
ACQUISITION = {"acquisition": {"source": "sim", "subject": SUBJECT | WALKED}}


def calibrations(folder):
    """Both parts, recorded on the simulated clock, which spares the test their minutes."""

    def calibrate(**plan):
        rig.conduct("calibrate", plan=CalibrationPlan(decoder="walk-idle", **plan))
        rig.run(1)
        rig.run(rig.protocol.calibration.duration_s)
        assert rig.protocol.calibration.state == "finished"

    folder.mkdir()
    rig = ScenarioRig(folder, ACQUISITION | {"recorder": {"min_free_mb": 0}})
    rig.run(2)
    calibrate(trials=12)
    assert rig.reset_and_arm(patience_s=8)
    rig.command("walk")
    rig.run(4)
    calibrate(trials=6, purpose="passive-walking")
    mcap_files = [path for path in rig.finish_recording() if read_name(path).purpose]
    rig.simulation.close()
    return mcap_files


def start_visit(rig, person):
    wait_until(lambda: rig.rest("POST", "/visits", {"participant": person["id"]}).is_success)
    return rig.rest("GET", "/visits/current").json()["id"]


def disturb(rig, **disturbance):
    rig.rest("PATCH", "/config/acquisition", {"disturbance": disturbance}).raise_for_status()


def walk_passively(page, rig):
    def attempt():
        rig.arm()
        see(rig, part, "press Walk")
        expect(part.get_by_role("button", name="Start the cues", include_hidden=True)).to_be_disabled()
        page.get_by_role("button", name="Walk", exact=True).click()
        see(rig, part, "start the cues")
        press(part, "Start the cues")
        see(rig, page.get_by_role("region", name="Protocol"), "Cue: idle")
        look(page, "21-passive")
        press(page, "End early")
        see(rig, part, "the legs are still walking")
        look(page, "22-passive-ended")

    expect(page.get_by_text("closed eyes, talking and moving the hands")).to_be_visible()
    part = page.get_by_role("region", name="Passive walking")
    look(page, "20-passive-offered")
    press(part, "Set up passive walking")
    expect(page.locator("#notice")).to_contain_text("Set up.")
    until_undisturbed(attempt)
    rig.disarm()


def train(page, rig):
    """The passive block that was ended early does no harm."""
    go_on(page, "Train")
    expect(page.get_by_label("Block 3, passive walking")).to_be_checked()
    page.get_by_role("button", name="Train", exact=True).click()
    expect(page.get_by_text("is ready for review")).to_be_visible()
    (model,) = rig.rest("GET", "/visits/current").json()["models"]
    assert model["knows_signal"] and model["performance"]["beats_chance"]
    assert any(note.startswith("Passive walking:") for note in model["notes"]), model["notes"]


def reuse_the_model(page):
    step(page, "Review")
    expect(page.get_by_text("a baseline is advisable")).to_be_visible()
    look(page, "23-earlier-model")
    page.get_by_role("link", name="Go to the baseline").click()
    look(page, "24-baseline")
    press(page, "Record the baseline")
    press(page, "End early")
    press(page, "Use the baseline already recorded")
    expect(page.get_by_text("The baseline failed for")).to_be_visible()
    look(page, "24-baseline-failed")
    press(page, "Record the baseline")  # The one that was cut short has no part in the next.
    expect(page.get_by_text(re.compile(r"Baseline: \d:\d\d left"))).to_be_visible()
    look(page, "25-baseline-running")
    expect(page.get_by_text("Verdict: works")).to_be_visible(timeout=240_000)
    look(page, "26-verdict")
    press(page, "Use this model")
    page.get_by_label("Change the cue").fill("15")
    expect(page.get_by_text("a baseline is advisable")).to_be_hidden()
    press(page, "Set up")
    expect(page.locator("#notice")).to_contain_text("Set up.")


def walk_with_a_troubled_cap(page, rig):
    def attempt():
        rig.arm()
        see(rig, legs, "Standing")
        see(rig, legs, "Walking")
        rig.wait_with_no_trip(lambda status: status["target_speed_kmh"])
        look(page, "27-repaired")

    decoder, legs = (page.get_by_role("region", name=name) for name in ("Decoder", "Legs"))
    expect(decoder).to_contain_text("Signal trusted")
    disturb(rig, loose=["C4"])
    expect(decoder).to_contain_text("Repaired: C4 (")
    until_undisturbed(attempt)
    disturb(rig, cap="unplugged")
    expect(decoder).to_contain_text("signal not trusted")
    look(page, "28-paused")
    expect(page.locator("#state")).to_have_text("Stopped")
    expect(decoder).to_contain_text("Lost")
    trust = rig.status()["trust"]["walk-idle"]
    assert trust["state"] == "lost" and trust["reason"]
    look(page, "29-lost")
    disturb(rig, cap="gain-halved")
    step(page, "Signals")
    expect(
        page.get_by_label("Channels").get_by_role("listitem").filter(has_text="C4").first
    ).to_have_attribute("data-trouble", re.compile(r"\w+, repaired"))
    look(page, "30-traces")


@pytest.mark.thorough
def test_a_model_with_passive_walking_is_reused_after_a_baseline(tmp_path):
    mcap_files = calibrations(tmp_path / "simulated")
    (tmp_path / "rig.json").write_text(json.dumps(ACQUISITION))
    flags = ("--config", tmp_path / "rig.json", "--device", "ideal")
    with local_stack(tmp_path, *flags) as rig, chromium() as context:
        person = rig.rest("POST", "/participants", {"pseudonym": "P-07"}).json()
        first = start_visit(rig, person)
        for number, mcap_file in enumerate(mcap_files):
            ending = calibration_ending("walk-idle", read_name(mcap_file).purpose)
            mcap_file.rename(rig.data_dir / "recordings" / f"0{number}-visit-{first}{ending}.mcap")
        page = open_console(context, rig, "visit/calibrate")
        walk_passively(page, rig)
        train(page, rig)
        rig.rest("POST", "/visits/current/end").raise_for_status()

        disturb(rig, cap="gain-halved")
        start_visit(rig, person)
        expect(page.get_by_text("This visit has no calibration yet")).to_be_visible()
        reuse_the_model(page)
        walk_with_a_troubled_cap(page, rig)

        step(page, "Report")
        press(page, "End the visit")
        report = page.frame_locator("iframe").locator("body")
        for text in ("Trust in the signal was lost", "Repaired from the other electrodes: C4"):
            expect(report).to_contain_text(text)
        earlier, later = rig.rest("GET", f"/participants/{person['id']}/models").json()
        assert (earlier["baseline"], later["baseline"]["verdict"]) == (None, "works")
