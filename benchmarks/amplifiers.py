"""What an LSL stream of 128 channels at 2048 Hz costs the acquisition service, beside a bare pylsl inlet.

python benchmarks/amplifiers.py
"""

import multiprocessing
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from gaitloop_proto import topics

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.amplifiers import LSL_LOOPBACK, noise
from support.stack import local_stack

NAME, CHANNELS, RATE_HZ, PUSHED = f"benchmark-{os.getpid()}", 128, 2048, 16
SECONDS = 10


def send(name):
    import pylsl

    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", CHANNELS, RATE_HZ, "float32", name))
    values, start_s = noise(8 * RATE_HZ, CHANNELS), pylsl.local_clock()
    for stop in range(PUSHED, 600 * RATE_HZ, PUSHED):
        time.sleep(max(start_s + stop / RATE_HZ - pylsl.local_clock(), 0))
        outlet.push_chunk(values[(stop - PUSHED) % len(values) :][:PUSHED], start_s + stop / RATE_HZ)


def bare_share():
    import pylsl

    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", NAME, timeout=20)[0], as_numpy=True)
    inlet.open_stream(20)
    before_s, end_s = time.process_time(), time.monotonic() + SECONDS
    while time.monotonic() < end_s:
        inlet.pull_chunk(1.0, RATE_HZ // 32)
    return (time.process_time() - before_s) / SECONDS


def measure(rig, title, patch):
    rig.rest("PATCH", "/config/acquisition", patch).raise_for_status()
    time.sleep(3)
    process = psutil.Process(rig.pids["acquisition"])
    with rig.subscribe(topics.SIGNAL, topics.QUALITY) as subscriber:
        before_s = sum(process.cpu_times()[:2])
        time.sleep(SECONDS)
        share = (sum(process.cpu_times()[:2]) - before_s) / SECONDS
    ages_ms = [1000 * (each.time_s - each.cause_time_s) for each in subscriber.messages(topics.SIGNAL)]
    median, p99 = np.percentile(ages_ms, [50, 99])
    gaps = subscriber.messages(topics.QUALITY)[-1].gaps
    print(f"{title}: {share:.1%} of a core; last sample to chunk {median:.1f} / {p99:.1f} ms; {gaps} gaps")


def main():
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder) / "lsl_api.cfg").write_text(LSL_LOOPBACK)
        os.environ["LSLAPICFG"] = str(config)
        multiprocessing.get_context("spawn").Process(target=send, args=(NAME,), daemon=True).start()
        print(f"A bare inlet: {bare_share():.1%} of a core")
        with local_stack(Path(folder), "--source", f"lsl:{NAME}", "--device", "ideal") as rig:
            measure(rig, "lsl", {})
            measure(rig, "lsl, notch and outlet", {"notch_hz": 50, "lsl_outlet": True})
            subject = {"eeg_channels": CHANNELS, "rate_hz": RATE_HZ}
            measure(rig, "sim", {"source": "sim", "subject": subject, "notch_hz": None, "lsl_outlet": False})


if __name__ == "__main__":
    main()
