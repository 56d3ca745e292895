"""Chromium, for the console's pages."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from support import stack

PATIENCE_S = min(stack.PATIENCE_S, 90)
TABLET = {"width": 1280, "height": 860}


@contextmanager
def chromium(full_size=False):
    """Yields a browser context. An error in any page's script, or a breach of its policy, fails the test."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("install Chromium")
    errors = []
    with sync_playwright() as playwright:
        # No name resolves, so the browser can reach nothing but loopback.
        flags = [
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            "--disable-gpu",
        ]
        browser = playwright.chromium.launch(executable_path=program, args=flags)
        # The same layout on a quarter of the pixels: without a GPU, drawing is most of a test's work.
        scale = 1 if full_size or os.environ.get("GAITLOOP_SCREENSHOTS") else 0.5
        context = browser.new_context(viewport=TABLET, device_scale_factor=scale)
        context.set_default_timeout(1000 * PATIENCE_S)
        expect.set_options(timeout=1000 * PATIENCE_S)
        context.on("weberror", lambda error: errors.append(error.error))
        context.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))
        try:
            yield context
        except BaseException:
            for number, page in enumerate(context.pages):
                look(page, f"failed-{number}")
                print(page.inner_text("body"), errors)
            raise
        finally:
            browser.close()
    assert not errors, errors


def open_console(context, rig, place=""):
    page = context.new_page()
    page.goto(f"{rig.access['url']}/#token={rig.access['token']}")
    expect(page.locator("#state")).not_to_have_text("Connecting")
    if place:
        page.goto(f"{rig.access['url']}/#{place}")
    return page


def open_display(context, rig):
    display = context.new_page()
    display.goto(f"{rig.access['url']}/display#token={rig.access['token']}")
    display.get_by_label("may be shown flashing lights").check()
    press(display, "Start")
    return display


def press(within, name):
    within.get_by_role("button", name=name).click()


def go_on(page, title):
    press(page, f"Next: {title}")
    expect(page.get_by_role("heading", name=title, exact=True).first).to_be_visible()


def arm(page):
    expect(page.locator("#reasons")).to_contain_text("Ready to arm")
    press(page.locator("#safety"), "Arm")
    expect(page.locator("#state")).to_have_text("Armed")


def rest(page):
    press(page, "Rest")
    expect(page.locator("#state")).to_have_text("Disarmed")
    expect(page.get_by_role("region", name="Legs")).to_contain_text("standing")


def look(page, name):
    """Saves a screenshot, if GAITLOOP_SCREENSHOTS names a folder."""
    if folder := os.environ.get("GAITLOOP_SCREENSHOTS"):
        page.wait_for_timeout(400)
        page.screenshot(path=Path(folder) / f"{name}.png")


def see(rig, place, text):
    """Like `expect`, but raises `Disturbed` if a stall of the machine stops the rig first."""
    rig.wait_with_no_trip(lambda _: text in place.inner_text(), place.inner_text)


def step(page, name):
    page.locator(".rail").get_by_role("link", name=name).click()
    expect(page.get_by_role("heading", name=name, exact=True).first).to_be_visible()
