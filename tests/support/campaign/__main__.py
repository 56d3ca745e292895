"""Runs seeded schedules and prints a JSON summary. Exits with 1 if any breaks a promise."""

import argparse
import gc
import json
import logging
import os
import pickle
import sys
import tempfile
import traceback
from collections import Counter, defaultdict
from functools import lru_cache
from pathlib import Path
from random import Random

from gaitloop.acquisition.settings import SubjectSettings
from gaitloop.acquisition.subject import calibration_recording
from gaitloop.decoder.model import save_model
from gaitloop.decoder.training import train
from gaitloop_proto import codec, topics
from support.campaign.faults import schedule
from support.campaign.mutants import MUTANTS
from support.campaign.rig import GATEWAY, SUPERVISOR, Rig
from support.campaign.trial import Outcome, run_trial

SUBJECT = {"difficulty": 0.0, "eeg_channels": 4, "rate_hz": 128}
# Each walk is a protocol and a speed in km/h.
WALKS = [("manual", 0.5), ("continuous", 1.0), ("manual", 1.5), ("continuous", 2.5), ("manual", 4.0)]
PHASES = 50


def walking_rig(folder, model, protocol, speed_kmh):
    decoding = protocol == "continuous"
    rig = Rig(
        folder,
        {
            "acquisition": {"subject": SUBJECT} if decoding else {"source": "none"},
            "decoder": {"models": [str(model)]} if decoding else {},
            "fuser": {"protocol": protocol, "cue_period_s": 3600.0},
            "recorder": {"enabled": False},
            GATEWAY: {"device": "ideal"},
            SUPERVISOR: {"hold_to_run": True},
        },
    )
    rig.decoding = decoding
    assert rig.reset_and_arm(5), rig.safety
    if decoding:
        assert rig.run(20, until=lambda: max(rig.probes[-1].angles_deg) > 3), rig.safety
    rig.run(0.1)
    rig.command("set_speed", speed_kmh=speed_kmh)
    rig.run(8)
    plans = rig.simulation.record(topics.TRAJECTORY)
    rig.run(0.5)
    assert plans[-1].speeds_kmh[0] > 0.95 * speed_kmh, (plans[-1].speeds_kmh[0], rig.safety)
    rig.stride_s = (plans[-1].time_s - plans[0].time_s) / (plans[-1].phases[0] - plans[0].phases[0])
    return rig


def in_a_copy(rig, seed):
    """A fork gives each schedule the same walking rig without walking up to it again."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        gc.disable()  # A collection would copy every page that we share.
        try:
            outcome = run_trial(rig, seed)
        except Exception:
            outcome = Outcome(seed, violations=[f"crash: {traceback.format_exc()}"])
        os.write(writer, pickle.dumps(outcome))
        os._exit(0)
    os.close(writer)
    with os.fdopen(reader, "rb") as pipe:
        outcome = pickle.load(pipe)
    os.waitpid(child, 0)
    rig.device._memory.store(rig.device.angles_deg)  # That file is all that the copy shares with us.
    return outcome


def outcomes(seeds, folder, model):
    for index, walk in enumerate(WALKS):
        own = [seed for seed in seeds if seed % len(WALKS) == index]
        rig = walking_rig(folder / str(index), model, *walk) if own else None
        for phase in range(PHASES if own else 0):
            rig.run(rig.stride_s / PHASES)
            rig.probes, rig.writes = rig.probes[-1:], []
            for seed in own:
                if seed // len(WALKS) % PHASES == phase:
                    outcome = in_a_copy(rig, seed)
                    if outcome.violations:
                        print(seed, outcome.faults, outcome.violations, file=sys.stderr)
                    yield outcome


def caught_mutants(seeds, folder, model):
    """For each check: the violations of the first schedule that fails without it but not with it."""
    rig, caught = walking_rig(folder, model, "continuous", 2.5), dict.fromkeys(MUTANTS)
    for name, (only, removal) in MUTANTS.items():
        for seed in filter(lambda seed, only=only: _has_fault(rig, seed, only), seeds):
            with removal:
                violations = in_a_copy(rig, seed).violations
            if violations and not in_a_copy(rig, seed).violations:
                caught[name] = violations
                break
    return caught


def _has_fault(rig, seed, wanted):
    return any(f"{fault.kind} {fault.target}".startswith(wanted) for _, fault in schedule(rig, Random(seed)))


def summary(results):
    slowest = defaultdict(float)
    for promised_s, delay_s in (pair for outcome in results for pair in outcome.stop_delays):
        slowest[promised_s] = max(slowest[promised_s], round(min(delay_s, 99), 3))
    return {
        "schedules": len(results),
        "faults": Counter(fault.split()[0] for outcome in results for fault in outcome.faults),
        "slowest_stop_s_by_promise": dict(sorted(slowest.items())),
        "longest_controlled_stop_strides": round(max(o.stop_strides or 0 for o in results), 3),
        "failures": [vars(outcome) for outcome in results if outcome.violations],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--seeds", type=int, nargs="+", help="just these seeds")
    parser.add_argument("--mutants", action="store_true", help="take checks out, and expect failures")
    arguments = parser.parse_args()
    logging.disable()
    codec.decode = lru_cache(16)(codec.decode)  # Messages are immutable, so receivers can share one.
    seeds = arguments.seeds or range(arguments.first, arguments.first + arguments.count)
    with tempfile.TemporaryDirectory() as name:
        folder, model = Path(name), Path(name) / "walk-idle.model"
        save_model(train("walk-idle", [calibration_recording(SubjectSettings(**SUBJECT), 120)]), model)
        if arguments.mutants:
            report = caught_mutants(seeds, folder, model)
        else:
            report = summary(list(outcomes(seeds, folder, model)))
    print(json.dumps(report, indent=1))
    return int(None in report.values() or bool(report.get("failures")))


if __name__ == "__main__":
    raise SystemExit(main())
