"""Peak memory and CPU time of reading simulated files at two sizes, beside the usual library call.

Each reading is a process of its own. The growth is the rise in peak memory for each byte more of file.
"""

import json
import logging
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

CHANNELS, RATE_HZ = 32, 500
NAMES = [f"EEG {index}" for index in range(CHANNELS)]
SECONDS = (120, 600)
MOST_GROWTH = 1.1
"""A file of single-precision floats that is held in memory gives 1, and the allocator adds a little."""

Samples = NDArray[np.float32]


def write_csv(path: Path, samples: Samples) -> None:
    second = ["," + ",".join(f"{value:.3f}" for value in row) + "\n" for row in samples[:RATE_HZ]]
    with path.open("w") as file:
        file.write(",".join(["time_s", *NAMES]) + "\n")
        file.writelines(f"{row / RATE_HZ:.3f}{second[row % RATE_HZ]}" for row in range(len(samples)))


def write_xdf(path: Path, samples: Samples) -> None:
    def chunk(tag: int, content: bytes) -> bytes:
        return struct.pack("<BIHI", 4, len(content) + 6, tag, 1) + content

    facts = {"name": "Amp", "type": "EEG", "channel_count": CHANNELS, "nominal_srate": RATE_HZ}
    header = "".join(f"<{key}>{value}</{key}>" for key, value in facts.items())
    rows = np.zeros(len(samples), [("width", "u1"), ("time", "<f8"), ("values", "<f4", CHANNELS)])
    rows["width"], rows["time"], rows["values"] = 8, np.arange(len(samples)) / RATE_HZ, samples
    with path.open("wb") as file:
        file.write(
            b"XDF:" + chunk(2, f"<info>{header}<channel_format>float32</channel_format></info>".encode())
        )
        for piece in rows.reshape(-1, RATE_HZ // 2):
            file.write(chunk(3, struct.pack("<BI", 4, len(piece)) + piece.tobytes()))


def write_edf(path: Path, samples: Samples) -> None:
    head = [(8, 0), (160, ""), (8, "01.01.20"), (8, "00.00.00"), (8, 256 * (CHANNELS + 1)), (44, "")]
    head += [(8, len(samples) // RATE_HZ), (8, 1), (4, CHANNELS), *((16, name) for name in NAMES)]
    for field in [(80, ""), (8, "uV"), *[(8, -32768), (8, 32767)] * 2, (80, ""), (8, RATE_HZ), (32, "")]:
        head += [field] * CHANNELS
    records = samples.reshape(-1, RATE_HZ, CHANNELS).swapaxes(1, 2).astype("<i2")
    path.write_bytes("".join(str(text).ljust(width) for width, text in head).encode() + records.tobytes())


def write_c3d(path: Path, samples: Samples) -> None:
    """Markers at a fifth of the rate, since the library reads back at most 65,535 frames."""
    import ezc3d

    c3d = ezc3d.c3d()
    c3d["parameters"]["POINT"]["RATE"]["value"] = [RATE_HZ // 5]
    c3d["parameters"]["POINT"]["LABELS"]["value"] = [f"M{index}" for index in range(CHANNELS)]
    c3d["data"]["points"] = np.array([samples[::5].T] * 3, float)
    c3d.write(str(path))


WRITERS: dict[str, Callable[[Path, Samples], None]] = {
    ".csv": write_csv,
    ".xdf": write_xdf,
    ".edf": write_edf,
    ".c3d": write_c3d,
}


def reader(way: str, suffix: str) -> Callable[[Path], object]:
    """With its imports done, so that they are not timed."""
    from gaitloop.files.reader import open_recording, read_recording

    baseline: Callable[[Path], Any]
    if suffix == ".edf":
        from mne.io import read_raw_edf

        baseline = lambda path: read_raw_edf(path, preload=True, verbose="error")  # noqa: E731
    elif suffix == ".xdf":
        import pyxdf

        baseline = pyxdf.load_xdf
    elif suffix == ".c3d":
        import ezc3d

        baseline = lambda path: ezc3d.c3d(str(path))  # noqa: E731
    else:
        baseline = lambda path: np.loadtxt(path, delimiter=",", skiprows=1)  # noqa: E731
    return {
        "inspect": lambda path: sum(len(block) for _, block in open_recording(path).blocks()),
        "load": read_recording,
        "baseline": baseline,
    }[way]


def measure_here(way: str, path: Path) -> None:
    logging.disable()
    read, start = reader(way, path.suffix), time.process_time()
    read(path)
    cpu_s = time.process_time() - start
    # Unlike getrusage, this does not inherit the parent's peak.
    peak_kb = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    print(json.dumps([1024 * int(peak_kb), cpu_s]))


def measure(way: str, paths: list[Path]) -> dict[str, float]:
    (small, _), (large, cpu_s) = (
        json.loads(subprocess.check_output([sys.executable, __file__, way, path])) for path in paths
    )
    small_bytes, large_bytes = (path.stat().st_size for path in paths)
    return {
        "growth": round((large - small) / (large_bytes - small_bytes), 2),
        "mb_per_s": round(large_bytes / 1e6 / cpu_s),
    }


def main(suffixes: list[str]) -> int:
    samples = np.random.default_rng(0).normal(0, 20, (max(SECONDS) * RATE_HZ, CHANNELS)).astype(np.float32)
    missed = False
    for suffix in suffixes:
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, f"{seconds}{suffix}") for seconds in SECONDS]
            for path, seconds in zip(paths, SECONDS, strict=True):
                WRITERS[suffix](path, samples[: seconds * RATE_HZ])
            results = {way: measure(way, paths) for way in ("inspect", "load", "baseline")}
            sizes_mb = [round(path.stat().st_size / 1e6, 1) for path in paths]
        print(json.dumps({"format": suffix, "mb": sizes_mb, **results}), flush=True)
        missed |= results["inspect"]["growth"] > MOST_GROWTH
    return int(missed)


if __name__ == "__main__":
    if len(sys.argv) == 3 and sys.argv[1] not in WRITERS:
        measure_here(sys.argv[1], Path(sys.argv[2]))
    else:
        raise SystemExit(main(sys.argv[1:] or list(WRITERS)))
