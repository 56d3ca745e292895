"""The console's frame rate at 64 channels, and the loop's timing with no, an open and a stalled browser."""

import json
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from gaitloop_proto import topics
from support.browser import chromium, open_console
from support.stack import local_stack

SECONDS = 15
COUNT_FRAMES = """(seconds) => new Promise((done) => {
    const times = [];
    const frame = (now) => times.push(now) && now - times[0] < 1000 * seconds
        ? requestAnimationFrame(frame) : done(times);
    requestAnimationFrame(frame);
})"""


def frame_rate(page, seconds):
    times_s = np.array(page.evaluate(COUNT_FRAMES, seconds)) / 1000
    each_second = np.bincount((times_s - times_s[0]).astype(int))[:seconds]
    return f"{each_second.mean():.0f} a second, {each_second.min()} in the worst second"


def loop_timing(rig):
    with rig.subscribe(topics.EXO_TIMING) as heard:
        for count in range(10 * SECONDS):
            speed = {"action": "set_speed", "speed_kmh": 2 + count % 2 / 10}
            rig.rest("POST", "/commands", speed).raise_for_status()
            time.sleep(0.07)
        timings = heard.messages(topics.EXO_TIMING)
    delays_ms = [1000 * (each.time_s - each.cause_time_s) for t in timings for each in t.trajectories]
    lateness_us = [late for timing in timings for late in timing.lateness_us]
    median, p99 = np.percentile(delays_ms, [50, 99])
    servo_us = np.percentile(lateness_us, 99)
    return f"command to gateway {median:.1f} ms, p99 {p99:.1f}; servo p99 {servo_us:.0f} µs"


def browser_processes():
    return [each for each in psutil.Process().children(recursive=True) if "chrom" in each.name()]


def main():
    with tempfile.TemporaryDirectory() as name:
        config = Path(name) / "rig.json"
        config.write_text(json.dumps({"acquisition": {"source": "sim", "subject": {"eeg_channels": 64}}}))
        with local_stack(Path(name), "--config", config) as rig:
            rig.walk()
            rows = {"Loop, no browser": loop_timing(rig)}
            with chromium(full_size=True) as context:
                blank = context.new_page()
                rows["Frames, blank page"] = frame_rate(blank, 3)
                blank.close()
                page = open_console(context, rig)
                page.wait_for_timeout(1000)
                rows["Frames, live page"] = frame_rate(page, SECONDS)
                rows["Loop, open console"] = loop_timing(rig)
                stalled = browser_processes()
                try:
                    for process in stalled:
                        process.suspend()
                    rows["Loop, stalled browser"] = loop_timing(rig)
                finally:
                    for process in stalled:
                        with suppress(psutil.NoSuchProcess):
                            process.resume()
    print("\nSimulated subject and device")
    for title, figures in rows.items():
        print(f"{title}: {figures}")


if __name__ == "__main__":
    main()
