"""Puts each mended hazard back, and expects its test and the operator's campaign to fail."""

import argparse

from support.hazards.table import HAZARDS
from support.hazards.trial import failure_of_campaign, failure_of_test, source_with


def is_caught(hazard):
    with source_with([]) as environment:
        if failure := failure_of_test(hazard, environment):
            print(f"  The test fails without the hazard too: {failure}")
            return False
    with source_with(hazard.edits) as environment:
        print(f"  Test: {(failure := failure_of_test(hazard, environment))}", flush=True)
        if not (failure and hazard.campaign):
            return bool(failure)
        print(f"  Campaign: {(history := failure_of_campaign(hazard, environment))}", flush=True)
    return bool(history) and any(hazard.campaign[1] in violation for violation in history["at_s"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the hazards with one of these in their name")
    words, missed = parser.parse_args().words or [""], []
    if not (names := [name for name in HAZARDS if any(word in name for word in words)]):
        parser.error(f"no hazard has such a name. They are: {'; '.join(HAZARDS)}")
    for name in names:
        print(name, flush=True)
        if not is_caught(HAZARDS[name]):
            missed.append(name)
    print(f"Caught {len(names) - len(missed)} of {len(names)}.", *(f"Missed: {name}." for name in missed))
    return int(bool(missed))


if __name__ == "__main__":
    raise SystemExit(main())
