"""Opens the console in the user's browser."""

import os
import subprocess
import threading

from gaitloop.launcher.children import python_module

_DESKTOP_VARIABLES = ("BROWSER", "DISPLAY", "WAYLAND_DISPLAY")


def open_page(url: str) -> None:
    """Only on a desktop: elsewhere Python would start a text browser in the status line's terminal."""
    if any(os.environ.get(name) for name in _DESKTOP_VARIABLES):
        opener = subprocess.Popen(
            python_module("webbrowser", "-t", url),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C must not close the user's other tabs.
        )
        threading.Thread(target=opener.wait, daemon=True).start()
