"""A stalling machine excuses a disturbed test, and nothing else does."""

import pytest

from support.stalls import ATTEMPTS, Disturbed, Suspect, Unavailable, until_undisturbed


class Machine:
    def __init__(self, stolen_share, failures, error=Disturbed):
        self.tries, self._share, self._failures, self._error = 0, stolen_share, failures, error

    def attempt(self):
        self.tries += 1
        if self.tries <= self._failures:
            raise self._error("stopped")
        return "done"

    def run(self):
        return until_undisturbed(
            self.attempt, lambda: 5.0 * self.tries, lambda: 5.0 * self.tries * self._share
        )


def test_a_rig_that_keeps_stopping_on_a_sound_machine_fails():
    assert Machine(0.01, ATTEMPTS - 1).run() == "done"
    with pytest.raises(Disturbed):
        Machine(0.01, ATTEMPTS).run()


def test_a_starved_machine_gets_more_tries_and_then_says_why_it_cannot_test():
    assert Machine(0.3, 10).run() == "done"
    with pytest.raises(Unavailable, match="30%"):
        Machine(0.3, 1000).run()


def test_only_a_starved_machine_excuses_a_stop_that_the_test_may_have_caused():
    assert Machine(0.3, 1, Suspect).run() == "done"
    with pytest.raises(Suspect):
        Machine(0.01, 1, Suspect).run()


def test_no_other_failure_is_tried_again():
    with pytest.raises(AssertionError):
        Machine(0.3, 1, AssertionError).run()
