"""A disk that can fill and a wall clock that can jump, for one stack alone."""

import errno
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

from support.stalls import Unavailable

# libfaketime 0.9.10 mistakes the monotonic deadline of Python's sleep for a wall-clock time.
_SLEEP_BY_SELECT = (
    "import select, time\ntime.sleep = lambda seconds: select.select([], [], [], seconds) and None\n"
)


@contextmanager
def small_disk(folder):
    """Mounts a tmpfs on `folder`, and yields whether that was allowed."""
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=128m,mode=700", "tmpfs", folder]
    mounted = subprocess.run(mount, capture_output=True).returncode == 0
    try:
        yield mounted
    finally:
        if mounted:
            subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def filled(folder):
    if not folder.is_mount():
        raise Unavailable("a small disk needs the right to mount a tmpfs")
    ballast = folder / "ballast"
    try:
        with ballast.open("wb", buffering=0) as file:
            try:
                while True:
                    file.write(bytes(1 << 20))
            except OSError as error:
                assert error.errno == errno.ENOSPC, error
        yield
    finally:
        ballast.unlink()


class WallClock:
    """The wall clock of the processes that are started with `variables`. Their monotonic clock stays true."""

    def __init__(self, folder):
        self._offset = folder / "offset"
        self._library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
        self.variables = {}
        if self._library:
            folder.mkdir()
            (folder / "sitecustomize.py").write_text(_SLEEP_BY_SELECT)
            self.shift(0)
            self.variables = {
                "LD_PRELOAD": str(self._library),
                "FAKETIME_TIMESTAMP_FILE": str(self._offset),
                "FAKETIME_CACHE_DURATION": "1",
                "FAKETIME_DONT_FAKE_MONOTONIC": "1",
                "FAKETIME_FORCE_MONOTONIC_FIX": "0",
                "NO_FAKE_STAT": "1",
                "PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")])),
            }

    def shift(self, offset_s):
        if not self._library:
            raise Unavailable("a jump of the wall clock needs libfaketime")
        draft = self._offset.with_suffix(".new")
        draft.write_text(f"{offset_s:+d}\n")
        draft.replace(self._offset)
