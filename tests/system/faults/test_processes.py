"""One fault of each family, on one stack. benchmarks/faults.py runs them all."""

import pytest

from support.live import targets, transfers
from support.live.faults import MACHINE, PROCESSES
from support.live.trial import run_trial
from support.marks import thorough

pytestmark = pytest.mark.realtime

CHOSEN = (
    "nan messages",
    *thorough("reordered messages", "kill recorder", "jump wall clock"),
    "kill safety-supervisor",
    "only delayed messages from pcpg-generator",
    "kill broker",
    *thorough("hang decoder", "full disk"),
    "full disk and kill exoskeleton-gateway",
)


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    with targets.processes(tmp_path_factory.mktemp("faults"), own_machine=True) as running:
        yield running


@pytest.mark.parametrize("name", CHOSEN)
def test_a_fault_breaks_no_promise(target, name):
    outcome = run_trial(target, (PROCESSES | MACHINE)[name])
    assert outcome.violations == [], outcome


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["kill broker", "kill exoskeleton-gateway"])
def test_a_fault_in_a_transfer_breaks_no_promise(target, name):
    outcome = transfers.run_trial(target, PROCESSES[name])
    assert outcome.violations == [], outcome


def test_it_walks_again_and_has_logged_no_secret(target):
    rig = target.rig
    rig.walk()
    written = rig.stderr.read_text() + "".join(log.read_text() for log in rig.data_dir.glob("logs/*"))
    secrets = [path.read_text() for path in rig.data_dir.glob("secrets/*/*")]
    assert secrets and not any(secret in written for secret in secrets)
