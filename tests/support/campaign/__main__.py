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
from statistics import median_high

from gaitloop_proto import codec, topics
from support.campaign import cap, transfers
from support.campaign.faults import schedule
from support.campaign.mutants import CAP_MUTANTS, MUTANTS, TRANSFER_MUTANTS
from support.campaign.operating import histories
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


def in_a_copy(rig, seed, trial=run_trial):
    """A fork gives each schedule the same walking rig without walking up to it again."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        gc.disable()  # A collection would copy every page that we share.
        try:
            outcome = trial(rig, seed)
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
                    yield _logged(in_a_copy(rig, seed))


def transfer_outcomes(seeds, folder):
    first_s, last_s = transfers.SPAN_S
    for index, action in enumerate(transfers.ACTIONS):
        rig = transfers.ordered_rig(folder / action, action)
        for moment in range(transfers.MOMENTS):
            for seed in seeds:
                if (seed % 2, seed // 2 % transfers.MOMENTS) == (index, moment):
                    yield _logged(in_a_copy(rig, seed, transfers.run_transfer_trial))
            rig.run((last_s - first_s) / (transfers.MOMENTS - 1))


def caught_transfer_mutants(seeds, folder):
    rig = transfers.ordered_rig(folder, "sit_down")
    rig.run(2)
    return {
        name: _caught(
            rig, (s for s in seeds if _has_fault(rig, s, only)), removal, transfers.run_transfer_trial
        )
        for name, (only, removal) in TRANSFER_MUTANTS.items()
    }


def cap_rigs(folder, model):
    rigs = {wish: cap.CapRig(folder / wish, model) for wish in ("idle", "walk")}
    assert rigs["walk"].sets_off(), rigs["walk"].safety
    rigs["walk"].run(2)
    return rigs


def cap_outcomes(seeds, folder, model):
    """The rigs run on between rounds of the cases, so that each round meets another stretch of signal."""
    rigs, rounds = cap_rigs(folder, model), 0
    for seed in sorted(seeds):
        for _ in range(seed // len(cap.CASES) - rounds):
            rounds += 1
            for rig in rigs.values():
                rig.run(1)
        yield _logged(in_a_copy(rigs[cap.case_of(seed)[1]], seed, cap.run_cap_trial))


def _logged(outcome):
    if outcome.violations:
        print(outcome.seed, outcome.faults, outcome.violations, file=sys.stderr)
    return outcome


def caught_cap_mutants(seeds, folder, model):
    rigs = cap_rigs(folder, model)
    return {
        name: _caught(rigs[case[1]], (s for s in seeds if cap.case_of(s) == case), removal, cap.run_cap_trial)
        for name, (case, removal) in CAP_MUTANTS.items()
    }


def caught_mutants(seeds, folder, model):
    rig = walking_rig(folder, model, "continuous", 2.5)
    return {
        name: _caught(rig, (seed for seed in seeds if _has_fault(rig, seed, only)), removal, run_trial)
        for name, (only, removal) in MUTANTS.items()
    }


def _caught(rig, seeds, removal, trial):
    """The violations of the first schedule that fails without a check but not with it."""
    for seed in seeds:
        with removal:
            violations = in_a_copy(rig, seed, trial).violations
        if violations and not in_a_copy(rig, seed, trial).violations:
            return violations
    return None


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


def cap_summary(results):
    delays_s = defaultdict(list)
    for outcome in results:
        for _, delay_s in outcome.stop_delays:
            delays_s[cap.case_of(outcome.seed)[0]].append(round(min(delay_s, 99), 2))
    return {
        "schedules": len(results),
        "stop_s_least_median_most": {name: [min(s), median_high(s), max(s)] for name, s in delays_s.items()},
        "failures": [vars(outcome) for outcome in results if outcome.violations],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, help="how many seeds: 10,000, or 260 with --cap")
    parser.add_argument("--cap", action="store_true", help="the faults of the cap, in place of the others")
    parser.add_argument(
        "--transfers", action="store_true", help="the faults while standing up or sitting down"
    )
    parser.add_argument("--operator", action="store_true", help="two clients on every route and setting")
    parser.add_argument("--tell", action="store_true", help="with --operator: print all that happens")
    parser.add_argument("--theme", choices=histories.THEMES, help="with --operator: only its seeds")
    parser.add_argument("--until-failure", action="store_true", help="with --operator: end at the first")
    parser.add_argument("--seeds", type=int, nargs="+", help="just these seeds")
    parser.add_argument("--mutants", action="store_true", help="take checks out, and expect failures")
    arguments = parser.parse_args()
    logging.disable()
    codec.decode = lru_cache(16)(codec.decode)  # Messages are immutable, so receivers can share one.
    count = arguments.count or (10 * len(cap.CASES) if arguments.cap else 10_000)
    seeds = arguments.seeds or range(arguments.first, arguments.first + count)
    with tempfile.TemporaryDirectory() as name:
        folder, model = Path(name), Path(name) / "walk-idle.model"
        cap.train_model(model, cap.SUBJECT if arguments.cap else SUBJECT)
        if arguments.operator:
            themes = [arguments.theme] if arguments.theme else histories.THEMES
            seeds = [seed for seed in seeds if histories.theme_of(seed // histories.SCHEDULES) in themes]
            report = histories.run(seeds, model, arguments.tell, arguments.until_failure)
        elif arguments.transfers and arguments.mutants:
            report = caught_transfer_mutants(seeds, folder)
        elif arguments.transfers:
            report = summary(list(transfer_outcomes(seeds, folder)))
        elif arguments.mutants:
            report = (caught_cap_mutants if arguments.cap else caught_mutants)(seeds, folder, model)
        elif arguments.cap:
            report = cap_summary(list(cap_outcomes(seeds, folder, model)))
        else:
            report = summary(list(outcomes(seeds, folder, model)))
    print(json.dumps(report, indent=1))
    return int(None in report.values() or bool(report.get("failures")))


if __name__ == "__main__":
    raise SystemExit(main())
