import json
import subprocess
import sys
from pathlib import Path

from support.campaign.mutants import MUTANTS


def campaign(*arguments):
    command = [sys.executable, "-m", "support.campaign", *arguments]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert done.stdout, done.stderr
    return json.loads(done.stdout)


def test_no_schedule_breaks_a_promise():
    report = campaign("--count", "50")
    assert (report["schedules"], report["failures"]) == (50, [])
    assert len(report["faults"]) > 12


def test_the_campaign_fails_without_any_one_check():
    caught = campaign("--mutants", "--count", "1500")
    assert caught.keys() == MUTANTS.keys()
    assert [name for name, violations in caught.items() if not violations or "crash" in violations[0]] == []
