"""Every setting has been judged: may it change while armed, and is it a limit that a launch must not widen?

A new setting fails here until it is locked, declared in its class's `bounds`, or given a reason below.
"""

from typing import get_args, get_origin

import pytest
from pydantic import BaseModel

from gaitloop.tools.registry import default_settings
from gaitloop_proto import topics
from gaitloop_proto.base import SERVICES
from support.campaign.rig import GATEWAY, GENERATOR, SUPERVISOR, Rig

# Why a change while armed neither starts nor quickens the legs, and a value with which that is tried.
UNLOCKED = {
    "acquisition": {
        "It simulates the person and the cap, and a live amplifier refuses it.": {
            "disturbance.activity": "clench",
            "disturbance.cap": "hum",
            "disturbance.loose": ["Cz"],
            "disturbance.dead": ["C3"],
            "disturbance.bridged": ["C1", "C2"],
        }
    },
    "fuser": {
        "Only the next command or decision reads it.": {
            "walk_speed_kmh": 4.0,
            "speed_step_kmh": 2.0,
            "weights": {"p300": 1.0},
            "conflict": "slower",
        },
        "It speaks to the person, and not to the legs.": {"cue_period_s": 1.0, "cue_labels": ["walk"]},
        "It may only change in this direction.": {"min_speed_kmh": 0.1, "conflict_window_s": 2.0},
    },
    GATEWAY: {
        "It describes the simulated person, and no motor's target.": {
            "wearer.mass_kg": 90.0,
            "wearer.strength": 1.0,
            "wearer.spasm_nm": 5.0,
            "wearer.spasm_joint": "left_hip",
        }
    },
    "console": {"It only times a request.": {"config_timeout_s": 300.0}},
    "recorder": {"The recorder only listens.": {"min_free_mb": 1.0, "max_file_s": 60.0, "enabled": False}},
}

# Locked settings that bound neither motion nor time, and so are a launch's to set.
NO_LIMIT = {
    "acquisition": """source notch_hz lsl_outlet loop subject.difficulty subject.seed subject.eeg_channels
        subject.rate_hz subject.stride_artifact_uv subject.passive_desynchronisation amplifiers.*.delay_s
        amplifiers.*.unit amplifiers.*.kind amplifiers.*.channels amplifiers.*.ignore_timestamps
        amplifiers.*.options""",
    "decoder": "models",
    "fuser": """protocol starters mapping.*.*.action mapping.*.*.speed_kmh gates.*.decoder gates.*.intent
        gates.*.open_s trial.rest_s trial.prepare_s trial.attempt_s rhythm.hz_at_1_kmh rhythm.hz_at_4_kmh""",
    GENERATOR: """profile leg_length_m step_length_percent cadence_percent foot_lift_percent heel_strike_reset
        settling_time_s phase_decoder angle_tracking""",
    GATEWAY: """device allow_untried_driver device_options control_mode assist.least assist.tolerance_deg
        starts_seated
        assist.adaptation_s foot_lifter.side foot_lifter.spring_nm_deg foot_lifter.neutral_deg can.interface
        can.channel can.bitrate cia402.zero_counts cia402.drives.*.node cia402.drives.*.counts_per_deg
        cia402.drives.*.nm_per_unit cia402.drives.*.velocity_unit cia402.drives.*.acceleration_unit
        orthosis.port orthosis.start_s orthosis.stop_s orthosis.speed_kmh""",
}


def names(annotation, prefix=""):
    """The dotted name of each setting inside a group; nothing for a plain value."""
    if get_origin(annotation) is dict:
        return names(get_args(annotation)[1], f"{prefix}*.")
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields.items()
        return {
            name
            for key, field in fields
            for name in names(field.annotation, f"{prefix}{key}.") or [prefix + key]
        }
    return {name for part in get_args(annotation) for name in names(part, prefix)}


def unlocked(service):
    return {name: value for group in UNLOCKED.get(service, {}).values() for name, value in group.items()}


def nested(name, value):
    first, _, rest = name.partition(".")
    return {first: nested(rest, value) if rest else value}


@pytest.mark.parametrize("service", SERVICES)
def test_every_setting_is_classified(service):
    settings = type(default_settings(service))
    every = names(settings)
    locked = {name for name in every if name.split(".")[0] in settings.locked_while_armed}
    assert settings.locked_while_armed <= settings.model_fields.keys()
    assert settings.bounds.keys() <= every
    assert every - locked - settings.bounds.keys() == unlocked(service).keys()
    assert locked - settings.bounds.keys() == set(NO_LIMIT.get(service, "").split())


@pytest.fixture
def armed(tmp_path):
    rig = Rig(tmp_path, {GATEWAY: {"device": "ideal"}, "acquisition": {"subject": {"rate_hz": 128}}})
    rig.replies = rig.simulation.record(topics.REPLY)
    assert rig.reset_and_arm(3)
    yield rig
    rig.simulation.close()


def change(rig, service, patch):
    rig.configure(service, **patch)
    rig.run(0.1)
    return rig.replies[-1].outcome


@pytest.mark.parametrize("speed_kmh", [0, 1])
def test_no_unlocked_setting_starts_or_quickens_the_legs(armed, speed_kmh):
    states, infos = armed.simulation.record(topics.EXO_STATE), armed.simulation.record(topics.EXO_INFO)
    if speed_kmh:
        armed.command("set_speed", speed_kmh=speed_kmh)
    armed.run(1)
    for service in SERVICES:
        for name, value in unlocked(service).items():
            assert change(armed, service, nested(name, value)) == "done", name
    armed.run(2)
    assert armed.safety.state == "armed"
    assert max(state.speed_kmh for state in states) == pytest.approx(speed_kmh, abs=0.01)
    assert all(info.limits == armed.limits for info in infos)


def test_no_limit_widens_while_armed(armed):
    armed.request("disarm")
    armed.run(0.3)
    assert change(armed, SUPERVISOR, {"hold_to_run": True}) == "done"
    assert change(armed, GENERATOR, {"right_range_percent": 90, "left_range_percent": 90}) == "done"
    assert change(armed, GATEWAY, {"limits": {"hip": {"max_deg": 60}}}) == "done"
    assert armed.reset_and_arm(3)
    assert change(armed, GATEWAY, {"limits": {"hip": {"max_deg": 61}}}) == "refused"
    for service in SERVICES:
        settings = armed.service(service).settings
        for name, bound in settings.bounds.items():
            if "." in name:  # Nothing checks the direction inside a group, so the whole of it must be locked.
                assert name.split(".")[0] in settings.locked_while_armed
                continue
            value = getattr(settings, name)
            wider = not value if isinstance(value, bool) else value * (1.05 if bound == "upper" else 0.95)
            assert change(armed, service, {name: wider}) == "refused", name
