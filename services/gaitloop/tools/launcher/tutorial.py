"""The tutorial: fetches a person's public EEG, trains on two runs, and lets the third walk the simulator."""

import shlex
import subprocess
from pathlib import Path

from gaitloop.common.errors import UserError
from gaitloop.tools.launcher.arming import arm_simulator
from gaitloop.tools.launcher.children import python_module
from gaitloop.tools.launcher.launch_settings import Launch
from gaitloop.tools.launcher.session import StackSession
from gaitloop.tools.launcher.stack import Stack
from gaitloop_proto import topics

PEOPLE = range(1, 110)
MOVED_RUNS, IMAGINED_RUNS = (5, 9, 13), (6, 10, 14)
CREDIT = (
    "The recordings are from PhysioNet's EEG Motor Movement/Imagery Dataset (Schalk et al. 2004; ODC-By)."
)

_LABELS = ("--label", "idle=T0", "--label", "idle=T1", "--label", "walk=T2")
_TASKS = {"T0": "rest", "T1": "use both fists", "T2": "use both feet"}
_FOLDER = "files/eegmmidb/1.0.0/"


def fetch_runs(person: int, runs: tuple[int, ...], folder: Path | None, mirror: str | None) -> list[Path]:
    """Downloads the runs that MNE's data folder lacks. MNE checks each against its checksum."""
    from mne.datasets import eegbci

    if person not in PEOPLE:
        raise UserError(f"The data set has the people {PEOPLE[0]} to {PEOPLE[-1]}, and not {person}.")
    if mirror and not mirror.startswith(("http://", "https://")):
        raise UserError(f"--mirror takes an address that begins with https:// or http://, not {mirror!r}.")
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    source = {"base_url": f"{mirror.rstrip('/')}/{_FOLDER}"} if mirror else {}
    try:
        found = eegbci.load_data(
            person, list(runs), path=folder, update_path=False, verbose="error", **source
        )
    except (OSError, ValueError) as error:  # A wrong checksum is a ValueError.
        raise UserError(
            f"The recordings could not be downloaded ({' '.join(str(error).split()):.200}). Check the "
            "connection, or copy MNE's data folder from another computer and name it with --recordings. "
            "`gaitloop demo` needs no download."
        ) from None
    return [Path(path).absolute() for path in found]


def train_on(recordings: list[Path], model: Path, session: StackSession) -> None:
    """Runs `gaitloop train`, and shows the command so that the user can vary it."""
    arguments = ["train", "walk-idle", *map(str, recordings), *_LABELS, "--out", str(model), "--force"]
    session.stack.say(f"Training:\n  gaitloop {shlex.join(arguments)}")
    model.parent.mkdir(exist_ok=True)
    done = subprocess.run(python_module("gaitloop", *arguments), capture_output=True, text=True)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2].removeprefix("gaitloop: ")
        raise UserError(f"Training did not finish. {cause}")
    session.stack.say(done.stdout)


def launch_for(replayed: Path, model: Path) -> Launch:
    """The settings under which the recording drives the simulator, again and again."""
    return {
        "acquisition": {"source": f"replay:{replayed}", "loop": True},
        "decoder": {"models": [str(model)]},
        "fuser": {"protocol": "continuous"},
        "exoskeleton-gateway": {"device": "sim", "starts_seated": False},
    }


def walk(session: StackSession) -> None:
    """Arms the simulator, and says what the person was asked to do until the session ends."""
    told: set[int] = set()

    def tell_task(stack: Stack) -> None:
        for marker in stack.telemetry.current(topics.MARKER):
            if marker.label in _TASKS and marker.sample not in told:
                told.add(marker.sample)
                stack.say(f"The person is asked to {_TASKS[marker.label]} ({marker.label}).")

    session.start_services()
    session.wait_until_ready(problems_are_fatal=True)
    arm_simulator(session)
    session.watch(operate=tell_task)
