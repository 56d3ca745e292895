"""Runs a hazard's test, and the operator's campaign, on a copy of the source that has the hazard."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import gaitloop

TESTS = Path(__file__).parents[2]
_PATIENCE_S = 25
_MOST_SCHEDULES = 5000


@contextmanager
def source_with(edits):
    """Yields the environment in which Python imports the edited copy."""
    with tempfile.TemporaryDirectory() as folder:
        package = shutil.copytree(Path(gaitloop.__file__).parent, Path(folder) / "gaitloop")
        for name, old, new in edits:
            text = (package / name).read_text()
            assert text.count(old) == 1, f"{name} no longer has {old!r} once."
            (package / name).write_text(text.replace(old, new))
        paths = os.pathsep.join(filter(None, [folder, os.environ.get("PYTHONPATH")]))
        yield os.environ | {"PYTHONPATH": paths, "GAITLOOP_TEST_PATIENCE_S": str(_PATIENCE_S)}


def failure_of_test(hazard, environment):
    """The line that says how the test failed; None if it passed."""
    path, words = hazard.test.split()
    flags = ["--thorough", "-xq", "--tb=no", "-rf", "-p", "no:cacheprovider"]
    done = _python(environment | {"COLUMNS": "240"}, "pytest", path, "-k", words, *flags)
    failures = [line for line in done.stdout.splitlines() if line.startswith("FAILED")]
    assert done.returncode == len(failures), done.stdout + done.stderr
    return failures[0] if failures else None


def failure_of_campaign(hazard, environment):
    """The first history of the hazard's theme that breaks a promise; None if none does."""
    flags = ["--operator", "--theme", hazard.campaign[0], "--count", str(_MOST_SCHEDULES), "--until-failure"]
    done = _python(environment, "support.campaign", *flags)
    assert done.stdout, done.stderr
    return next(iter(json.loads(done.stdout)["failures"]), None)


def _python(environment, module, *arguments):
    command = [sys.executable, "-m", module, *arguments]
    return subprocess.run(command, cwd=TESTS, env=environment, capture_output=True, text=True)
