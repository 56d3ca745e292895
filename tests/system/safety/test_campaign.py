import json
import subprocess
import sys
from pathlib import Path

import pytest

from support.campaign.cap import CASES, TROUBLES
from support.campaign.mutants import CAP_MUTANTS, MUTANTS, TRANSFER_MUTANTS
from support.campaign.operating.histories import SCHEDULES, THEMES
from support.marks import thorough


def campaign(*arguments):
    command = [sys.executable, "-m", "support.campaign", *arguments]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.stdout, done.stderr
    return json.loads(done.stdout)


def test_no_schedule_breaks_a_promise():
    report = campaign("--count", "50")
    assert (report["schedules"], report["failures"]) == (50, [])
    assert len(report["faults"]) > 12


def test_no_schedule_leaves_a_person_in_a_crouch_or_with_no_way_on():
    report = campaign("--transfers", "--count", "50")
    assert (report["schedules"], report["failures"]) == (50, [])


@pytest.mark.parametrize("histories", [3, *thorough(len(THEMES))])
def test_no_order_of_clicks_and_settings_breaks_a_promise(histories):
    report = campaign("--operator", "--count", str(histories * SCHEDULES))
    assert (report["schedules"], report["failures"]) == (histories * SCHEDULES, [])
    assert report["starts"] > histories


@pytest.mark.parametrize("count", [len(TROUBLES) + 1, *thorough(len(CASES))])
def test_no_fault_of_the_cap_breaks_a_promise(count):
    """The first cases are each trouble in a walk, then the cap unplugged for long while the legs stand."""
    report = campaign("--cap", "--count", str(count))
    assert (report["schedules"], report["failures"]) == (count, [])
    assert report["stop_s_least_median_most"].keys() >= {"unplugged", "clench"}


@pytest.mark.parametrize("part", ["services", *thorough("cap", "transfers")])
def test_the_campaign_fails_without_any_one_check(part):
    flags, mutants = {
        "services": (["--count", "1500"], MUTANTS),
        "cap": (["--cap"], CAP_MUTANTS),
        "transfers": (["--transfers", "--count", "1500"], TRANSFER_MUTANTS),
    }[part]
    caught = campaign("--mutants", *flags)
    assert caught.keys() == mutants.keys()
    assert [name for name, violations in caught.items() if not violations or "crash" in violations[0]] == []
