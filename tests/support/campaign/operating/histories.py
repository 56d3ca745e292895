"""Runs schedules one after another on one rig, so that each meets what the earlier ones left."""

import shutil
import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path
from random import Random

from gaitloop_proto.base import SERVICES
from support.campaign.operating.actions import Actions
from support.campaign.operating.application import routes
from support.campaign.operating.rig import HARDWARE, OperatedRig, stand_ins
from support.campaign.operating.settings import MODEL, settings
from support.campaign.rig import GATEWAY, SUPERVISOR

SCHEDULES = 10
"""Of one history. Its number is its seed, and schedule n belongs to history n // 10."""
SCHEDULE_S, ACTIONS = 3.5, 9

_WEIGHTS = {
    **{"carry_on": 14, "safety": 3, "stop": 1, "command": 3, "plus": 0.5, "trial": 0.5, "estop": 0.1},
    **{"decide": 1, "grow_sure": 0.3, "any_route": 3, "any_setting": 3, "gait_setting": 1, "fault": 1},
    **{"speed_setting": 0.5, "limit": 0.3, "open_settings": 0.5, "visit": 0.2},
    **{"relaunch": 0.1, "spoil_settings": 0.05, "seat_by_hand": 0.05},
    **{"transfer": 0.3, "arm_for_transfers": 0.1, "fitting": 0.1, "change_gait": 0.3},
}
_DECODING = {
    "acquisition": {"source": "sim"},
    "decoder": {"models": [MODEL]},
    "fuser": {"protocol": "continuous"},
}
_NARROW = {GATEWAY: {"limits": {"knee": {"max_deg": 45}}}, "fuser": {"max_speed_kmh": 1.0}}
_FEW_SETTINGS = {"any_setting": 0.5, "gait_setting": 0.3, "any_route": 1, "limit": 0.1}
# A theme says how the rig begins, and which actions come more often than above.
THEMES = {
    "anything": ([], {"any_route": 10, "any_setting": 12, "fault": 3}),
    "stops": ([{SUPERVISOR: {"hold_to_run": True}}], {"safety": 10, "stop": 5, "plus": 5, "fault": 3}),
    "decisions": ([_DECODING, {"fuser": {"max_speed_kmh": 1.0}}], {"decide": 10, "stop": 5, "grow_sure": 2}),
    "speeds": ([{"fuser": {"walk_speed_kmh": 0.5}}], {"speed_setting": 10, "gait_setting": 6, "safety": 1}),
    "limits": (
        [_NARROW],
        {"limit": 3, "old_page": 2, "open_settings": 3, "relaunch": 1, "spoil_settings": 1},
    ),
    "returns": ([], {"estop": 2, "stop": 4, "seat_by_hand": 0.5}),
    "visits": ([_DECODING], {"visit": 2}),
    "hardware": ([_DECODING, {GATEWAY: {"device": HARDWARE}}], {"visit": 1}),
    "walking time": ([{SUPERVISOR: {"max_walking_s": 6.0}}], {"relaunch": 2, "safety": 1, "visit": 0.05}),
    "trials": ([{"fuser": {"protocol": "cued", "trial": {"rest_s": 1, "prepare_s": 0.5}}}], {"trial": 8}),
    "transfers": (
        [],
        {
            "transfer": 14,
            "carry_on": 5,
            "safety": 0.8,
            "stop": 0.5,
            "fault": 0.3,
            "arm_for_transfers": 0.5,
            **_FEW_SETTINGS,
        },
    ),
    "transfers by the wearer": (
        [_DECODING],
        {
            "transfer": 10,
            "decide": 8,
            "carry_on": 4,
            "safety": 0.5,
            "stop": 0.3,
            "fault": 0.2,
            **_FEW_SETTINGS,
        },
    ),
    "fittings": (
        [],
        {"fitting": 2, "visit": 1.5, "change_gait": 3, "transfer": 0.5, "carry_on": 25, **_FEW_SETTINGS},
    ),
}


def theme_of(number):
    return list(THEMES)[number % len(THEMES)]


def _stored(theme):
    stored = {name: {} for name in SERVICES}
    usual = {
        "acquisition": {"source": "none", "subject": {"difficulty": 0.0, "eeg_channels": 4, "rate_hz": 128}},
        "fuser": {"max_speed_kmh": 4.0},
        "recorder": {"enabled": False},
        GATEWAY: {"device": "ideal"},
        SUPERVISOR: {"max_walking_s": 2700.0, "rest_s": 60.0},
    }
    for layer in (usual, *THEMES[theme][0]):
        for name, values in layer.items():
            stored[name] |= values
    return stored


def run_history(number, model, schedules=SCHEDULES, tell=False):
    """Returns the violations, each with its time, and a count of what was done."""
    random, stored, weights = (
        Random(number),
        _stored(theme_of(number)),
        _WEIGHTS | THEMES[theme_of(number)][1],
    )
    # Each change of settings waits for the disk, unless the folder is in memory.
    with tempfile.TemporaryDirectory(dir="/dev/shm" if Path("/dev/shm").is_dir() else None) as folder:
        shutil.copy(model, Path(folder) / MODEL)
        rig = OperatedRig(Path(folder), stored)
        actions = Actions(
            rig, random, stored, lambda line: tell and print(f"{rig.now:.2f} {line}", file=sys.stderr)
        )
        tasks = []

        def begin(action, *arguments):
            tasks.append(rig.loop.create_task(action(*arguments)))

        try:
            rig.run(0.3)
            begin(actions.enrol)
            rig.run(0.3)
            for _ in range(schedules):
                for name in random.choices(list(weights), list(weights.values()), k=ACTIONS):
                    after_s, client = random.uniform(0, SCHEDULE_S), random.choice(actions.clients)
                    rig.loop.call_later(after_s, begin, getattr(actions, name), client)
                rig.run(SCHEDULE_S)
                rig.judge.seen["schedules"] += 1
                for task in tasks:
                    _ = task.done() and task.result()
                if rig.judge.violations:
                    break
        except Exception:
            rig.judge.violations[f"crash: {traceback.format_exc()}"] = rig.now
        finally:
            rig.close()
    return rig.judge.violations, rig.judge.seen


def run(seeds, model, tell=False, until_failure=False):
    seen, failures = Counter(), []
    with stand_ins():
        for number in sorted({seed // SCHEDULES for seed in seeds}):
            violations, done = run_history(number, model, tell=tell)
            seen.update(done)
            if violations:
                failures.append({"seed": number * SCHEDULES, "theme": theme_of(number), "at_s": violations})
                print(failures[-1], file=sys.stderr, flush=True)
                if until_failure:
                    break
    offered = {"routes": routes(), "settings": {" ".join(key) for key in settings()}}
    return {
        **{
            key: round(count)
            for key, count in seen.items()
            if not any(key in each for each in offered.values())
        },
        **{key: len(names) for key, names in offered.items()},
        "requests": sum(seen[route] for route in offered["routes"]),
        "never tried": sorted(name for names in offered.values() for name in names if not seen[name]),
        "failures": failures,
    }
