"""A fitting on the whole rig: from the routes to the legs, through restarts, and gone with its visit."""

import io
import json
import zipfile

import numpy as np
import pytest

from gaitloop.files.mcap_reader import read_messages
from gaitloop.gateway.devices.simulated import LIMITS
from gaitloop.generator.profile import default_profile
from gaitloop_proto import topics
from gaitloop_proto.base import SERVICES
from support.campaign.rig import GATEWAY, GENERATOR
from support.rest_rig import STIFF_KNEE

CONFIRM = "/visits/current/fitting/confirm"


def walk(rig, duration_s=6, **fields):
    first = len(rig.states)
    rig.order("walk", **fields)
    rig.run(duration_s)
    assert rig.safety.state == "armed", rig.safety.reasons
    return rig.states[first:]


def span(states, joint):
    angles = [state.angles_deg[joint] for state in states]
    return min(angles), max(angles)


def stop_and_end(rig):
    rig.do("/safety/disarm")
    rig.come_to_rest()
    rig.do("/visits/current/end")


@pytest.mark.parametrize("device", ["ideal", "sim"])
def test_a_stiff_knee_walks_within_its_range_and_the_next_person_inherits_nothing(rest_rig, device):
    rig = rest_rig(gateway={"device": device})
    before = {name: rig.do(f"/config/{name}", method="GET") for name in SERVICES}
    rig.do("/visits", {"participant": rig.enrol("A", STIFF_KNEE)})
    assert "not been confirmed" in rig.refusal("/safety/arm")
    rig.do(CONFIRM)
    rig.run(0.3)
    assert "back to standing" in rig.safety.arming_notice and rig.exo.angles_deg["right_knee"] < 1
    first = len(rig.states)
    rig.arm()
    assert max(abs(state.velocities_deg_s["right_knee"]) for state in rig.states[first:]) < 21
    assert rig.exo.mode == "standing" and rig.exo.foot_contact == {"right": True, "left": True}

    states = walk(rig, 8, speed_kmh=3)
    least, most = span(states, "right_knee")
    assert least > 14 and 45 < most < 55.5 and span(states, "left_knee")[1] > 58
    assert max(state.speed_kmh for state in states) == pytest.approx(1.2, abs=0.01)
    assert {False, True} == {state.foot_contact["right"] for state in states}
    stop_and_end(rig)

    rig.do("/visits", {"participant": rig.enrol("B")})
    rig.arm()
    assert rig.do("/status", method="GET")["device"]["limits"] == {j: dict(v) for j, v in LIMITS.items()}
    states = walk(rig, 8)
    assert span(states, "right_knee")[0] < 5 and span(states, "right_knee")[1] > 58
    assert states[-1].speed_kmh == pytest.approx(2, abs=0.01)
    assert {name: rig.do(f"/config/{name}", method="GET") for name in SERVICES} == before


@pytest.mark.parametrize(
    "names", [*([name] for name in SERVICES), SERVICES], ids=lambda names: names[-1] * len(names)
)
def test_it_is_in_force_after_any_restart(rest_rig, names):
    rig = rest_rig()
    rig.begin_visit(STIFF_KNEE)
    rig.arm()
    walk(rig, 2)
    rig.simulation.forget_retained()
    for name in names:
        rig.start(name)
    rig.run(3)
    rig.do("/safety/disarm")
    assert rig.reset_and_arm(5), rig.safety
    rig.come_to_rest()
    states = walk(rig, 4, speed_kmh=4)
    assert span(states, "right_knee")[0] >= 15 and 45 < span(states, "right_knee")[1] <= 55
    assert max(state.speed_kmh for state in states) <= 1.2


def test_it_is_gone_if_the_console_dies_as_the_visit_ends(rest_rig):
    rig = rest_rig()
    rig.begin_visit(STIFF_KNEE)
    manager = rig.service("console").manager
    rig.simulation.kill("console")
    manager.store.end_visit(manager.open_visit)
    rig.start(GATEWAY)  # It meets the retained word of the visit.
    rig.run(1)
    rig.start("console")
    rig.run(1)
    rig.arm()
    assert span(walk(rig), "right_knee")[1] > 58


@pytest.mark.parametrize("deaf", ["fuser", GENERATOR, GATEWAY, "safety-supervisor"])
@pytest.mark.parametrize("is_ending", [False, True])
def test_nothing_arms_while_one_service_has_another_fitting(rest_rig, deaf, is_ending):
    rig = rest_rig()
    if is_ending:
        rig.begin_visit(STIFF_KNEE)
    rig.tampers.append(
        lambda to, path, payload: [] if (to, topics.find(path)) == (deaf, topics.VISIT) else [(0, payload)]
    )
    rig.do("/visits/current/end") if is_ending else rig.begin_visit(STIFF_KNEE)
    assert f"The {deaf} service has not" in rig.refusal("/safety/arm")
    rig.tampers.clear()
    rig.run(1.5)
    rig.arm()


def test_it_only_narrows_the_rigs_limits(rest_rig):
    rig = rest_rig(
        gateway={"limits": {"knee": {"max_deg": 50, "interaction_torque_nm": 40}}},
        fuser={"max_speed_kmh": 1.0},
        **{"safety-supervisor": {"max_walking_s": 60.0}},
    )
    wide = {"ranges_deg": {"left_knee": [-5, 120]}, "max_speed_kmh": 3, "max_walking_s": 600}
    wide["spasm_torques_nm"] = {"left_knee": 90, "right_knee": 20}
    preview = rig.do("/fitting/preview", wide)
    assert (preview["max_speed_kmh"], preview["max_walking_s"]) == (1, 60)
    assert "top speed of 1 km/h is lower" in preview["notes"][-2] and "enter 5." in preview["notes"][0]
    rig.begin_visit(wide)
    limits = rig.do("/status", method="GET")["device"]["limits"]
    assert limits == preview["device"]["limits"]
    assert [limits["left_knee"][key] for key in ("min_deg", "max_deg", "interaction_torque_nm")] == [
        0,
        50,
        40,
    ]
    rig.arm()
    assert max(state.speed_kmh for state in walk(rig, speed_kmh=3)) <= 1
    rig.do(f"/config/{GATEWAY}", {"wearer": {"spasm_nm": 25}}, "PATCH")
    rig.run(0.3)
    assert rig.safety.state == "estop" and "the limit is 20" in rig.safety.reasons[0]


def test_its_usual_speed_and_walking_time_count(rest_rig):
    rig = rest_rig()
    rig.begin_visit({"walk_speed_kmh": 0.7, "max_walking_s": 10})
    rig.arm()
    assert walk(rig, 8)[-1].speed_kmh == pytest.approx(0.7, abs=0.01)
    rig.run(3)
    assert "walking time is used up" in rig.safety.reasons[0]


def test_each_leg_gets_its_own_assistance(rest_rig):
    rig = rest_rig(gateway={"device": "sim", "wearer": {"strength": 1.0}})
    rig.begin_visit({"assistance_percent": {"left": 40}, "walk_speed_kmh": 1})
    rig.arm()
    shares = walk(rig, 3)[-1].assistance
    assert (shares["left_hip"], shares["right_hip"]) == (pytest.approx(0.4), 1)


def test_its_learned_gait_is_walked_and_the_rigs_comes_back(rest_rig):
    gait = default_profile().model_dump(mode="json")
    gait["elevations_deg"]["shank"]["mean"][0] -= 8
    rig = rest_rig()
    rig.begin_visit({"gait": gait})
    rig.arm()
    learned = span(walk(rig)[-150:], "left_knee")[0]
    stop_and_end(rig)
    rig.arm()
    assert learned > span(walk(rig)[-150:], "left_knee")[0] + 4


@pytest.mark.parametrize(
    ("fitting", "field", "words"),
    [
        ({"thigh_m": 39}, "thigh_m", "centimetres"),
        ({"seat_height_m": 48}, "seat_height_m", "0.48"),
        ({"thigh_m": 0.3, "shank_m": 0.5}, "shank_m", "does not go with"),
        ({"mass_kg": 6200}, "mass_kg", "200"),
        ({"mass_kg": "62"}, "mass_kg", "number"),
        ({"cadence_percent": 0.9}, "cadence_percent", "90"),
        ({"ranges_deg": {"right_knee": [55, 15]}}, "ranges_deg.right_knee", "wrong way round"),
        ({"ranges_deg": {"right_knee": [-120, 0]}}, "ranges_deg", "right knee"),
        ({"ranges_deg": {"right_knee": [15]}}, "ranges_deg.right_knee", "2 items"),
        ({"ranges_deg": {"elbow": [0, 9]}}, "ranges_deg.elbow", "right_hip"),
        ({"ranges_deg": {"left_ankle": [-50, -30]}}, "ranges_deg.left_ankle", "outside the rig's"),
        ({"ranges_deg": {"left_knee": [0, 12]}}, "ranges_deg.left_knee", "left knee could bend to"),
        ({"max_speed_kmh": 1, "walk_speed_kmh": 2}, "walk_speed_kmh", "above the top speed"),
        ({"assistance_percent": {"left": 50}}, "assistance_percent.left", "only give full"),
        ({"gait": {"format": "other"}}, "gait", "not a gait profile"),
        ({"weight": 60}, "weight", "not permitted"),
    ],
)
def test_a_value_that_cannot_be_right_is_refused_by_name_and_nothing_is_lost(rest_rig, fitting, field, words):
    rig = rest_rig()
    route = f"/participants/{rig.enrol('A', {'mass_kg': 70})}/fitting"
    answer = rig.rest("PUT", route, fitting)
    (error,) = answer.json()["errors"]
    assert answer.status == 422 and error["field"].startswith(field) and words in error["message"]
    assert rig.do(route, method="GET")["mass_kg"] == 70


def test_a_change_is_kept_in_the_history_and_must_be_confirmed_again(rest_rig):
    rig = rest_rig()
    route = f"/participants/{rig.begin_visit(STIFF_KNEE)}/fitting"
    read = rig.rest("GET", route)
    rig.arm()
    rig.do(route, read.json(), "PUT")
    assert "disarm first" in rig.refusal(route, {"max_speed_kmh": 2}, "PUT")
    rig.do("/safety/disarm")
    rig.run(0.1)
    rig.do(route, {"max_speed_kmh": 0.5}, "PUT")
    assert "not been confirmed" in rig.refusal("/safety/arm")
    assert rig.rest("PUT", route, read.json(), if_match=read.headers["etag"]).status == 412
    assert rig.rest("POST", CONFIRM, if_match=read.headers["etag"]).status == 412
    rig.do(CONFIRM)
    rig.arm()
    history = rig.do(f"{route}/history", method="GET")
    assert [(each["number"], each["fitting"]["max_speed_kmh"]) for each in history] == [(1, 1.2), (2, 0.5)]


def test_each_visit_needs_its_own_confirmation(rest_rig):
    rig = rest_rig()
    person = rig.begin_visit(STIFF_KNEE)
    ended = rig.do("/visits/current/end")["id"]
    rig.run(0.3)
    assert "fitting has ended" in rig.safety.warnings[0]
    rig.do("/visits", {"participant": person})
    assert "has ended" in rig.refusal(f"/visits/{ended}/fitting/confirm")
    assert "not been confirmed" in rig.refusal("/safety/arm")


def test_a_rig_that_was_narrowed_since_refuses_the_whole_fitting(rest_rig):
    rig = rest_rig()
    person = rig.enrol("A", {"ranges_deg": {"right_knee": [20, 90]}})
    rig.do(f"/config/{GATEWAY}", {"limits": {"knee": {"max_deg": 15}}}, "PATCH")
    rig.do("/visits", {"participant": person})
    rig.do(CONFIRM)
    assert "right knee's range of 20° to 90° lies outside" in rig.refusal("/safety/arm")
    rig.do(f"/config/{GATEWAY}", {"limits": {"knee": None}}, "PATCH")
    rig.run(1)
    assert "fitting of the visit" in rig.refusal(
        f"/config/{GATEWAY}", {"limits": {"knee": {"max_deg": 15}}}, "PATCH"
    )
    rig.arm()


def test_unreadable_records_block_arming_since_they_may_hold_a_fitting(rest_rig, tmp_path):
    rig = rest_rig()
    rig.begin_visit(STIFF_KNEE)
    (tmp_path / "records.sqlite").write_bytes(b"damaged" * 100)
    rig.start("console")
    rig.run(1.5)
    assert "unknown whose fitting" in rig.refusal("/safety/arm")


def test_the_gait_changes_by_command_within_the_fittings_bounds_until_the_visit_ends(rest_rig):
    rig = rest_rig()
    rig.begin_visit(STIFF_KNEE | {"adjustment_percent": 20})
    assert "while armed" in rig.refusal("/commands/gait", {"step_length_percent": 80})
    rig.arm()
    usual = walk(rig, 8)[-200:]
    assert "step length of 80% to 120%" in rig.refusal("/commands/gait", {"step_length_percent": 75})
    first = len(rig.states)
    assert rig.do("/commands/gait", {"step_length_percent": 80})["step_length_percent"] == 80
    assert rig.do("/commands/gait", {"foot_lift_percent": 115})["step_length_percent"] == 80
    rig.run(10)
    assert {state.mode for state in rig.states[first:]} == {"walking"}
    assert span(rig.states[first:], "right_knee")[1] <= 55 and rig.exo.speed_kmh == pytest.approx(
        0.96, abs=0.01
    )
    assert span(rig.states[-200:], "left_hip")[0] > span(usual, "left_hip")[0] + 1
    rig.do("/safety/pause")
    rig.come_to_rest()
    rig.start(GATEWAY)
    rig.run(2)
    assert rig.do("/status", method="GET")["gait"]["step_length_percent"] == 80
    rig.do("/safety/reset")
    stop_and_end(rig)
    rig.begin_visit(pseudonym="B")
    rig.arm()
    rig.do("/commands/gait", {"cadence_percent": 70})
    stop_and_end(rig)
    assert {
        rig.do("/status", method="GET")["gait"][f"{name}_percent"] for name in ("step_length", "cadence")
    } == {100}


def test_it_is_in_its_own_recording_and_export_alone_and_is_deleted_with_them(rest_rig, tmp_path):
    def files_with_it():
        rig.run(1.1)
        return [path for path in tmp_path.rglob("*") if path.is_file() and has_it(path)]

    def has_it(path):
        if path.suffix != ".mcap":
            return b"54.3" in path.read_bytes()
        wanted = tuple(set(topics.TOPICS) - {topics.EXO_STATE, topics.PERMIT, topics.EXO_TIMING})
        return any(
            "54.3" in message.model_dump_json(exclude={"time_s", "cause_time_s"})
            for _, message in read_messages(path, wanted)
        )

    rig = rest_rig(recorder={"min_free_mb": 0})
    person = rig.begin_visit({"ranges_deg": {"right_knee": [15, 54.3]}})
    rig.run(1)
    visit = rig.do("/visits/current/end")["id"]
    rig.begin_visit(pseudonym="B")
    assert sorted(visit in path.name or path.name for path in files_with_it() if path.suffix == ".mcap") == [
        True
    ]
    with zipfile.ZipFile(io.BytesIO(rig.rest("GET", f"/participants/{person}/export").content)) as archive:
        record = json.loads(archive.read("participant.json"))
    assert np.allclose(record["fittings"][0]["fitting"]["ranges_deg"]["right_knee"], [15, 54.3])
    assert record["visits"][0]["confirmed_fitting"] == 1
    rig.do(f"/participants/{person}", method="DELETE")
    assert files_with_it() == []
