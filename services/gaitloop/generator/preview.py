"""Tries a fitting without applying it, and says what would be enough if it allows no safe step."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from gaitloop.common.body.fitted_device import fitted_device, fitted_limits
from gaitloop.common.body.kinematics import MID_SWING, Body, feet
from gaitloop.common.body.standing import has_legs, is_upright, standing_pose
from gaitloop.common.errors import SettingError
from gaitloop.common.text import spoken
from gaitloop.generator.envelope import MAX_ACCELERATION_KMH_S, Envelope
from gaitloop.generator.pace import FULL_LIFT_KMH
from gaitloop.generator.recipe import Recipe
from gaitloop.generator.walker import Walker
from gaitloop_proto.base import JOINTS, Joint
from gaitloop_proto.messages import ExoInfo, Fitting, FittingPreview

_POINTS = 50
_VERBS = {"hip": ("extend", "flex"), "knee": ("straighten", "bend"), "ankle": ("plantarflex", "dorsiflex")}

_End = tuple[Joint, int]
"""A joint, and 0 for the least angle of its range or 1 for the greatest."""


def preview(recipe: Recipe, rig: ExoInfo, speed_kmh: float) -> FittingPreview:
    """`recipe` has the fitting and the rig's own limits. Raises `SettingError` if it must be refused."""
    fitting = recipe.fitting or Fitting()
    if not (envelope := _walkable(recipe, fitting)):
        raise why_no_step(recipe)
    device = fitted_device(rig, fitting)
    walker = Walker(recipe.profile, envelope)
    walker.walk(max(speed_kmh, FULL_LIFT_KMH), MAX_ACCELERATION_KMH_S)
    walker.advance(60)
    stride_s, poses = 1 / walker.frequency_hz, []
    walker.advance(-walker.oscillators.phase % 1 * stride_s)
    walked_kmh = float(walker.plan(0).speeds_kmh[0])
    for _ in range(_POINTS):
        poses.append(walker.angles_deg())
        walker.advance(stride_s / _POINTS)
    stride_deg, leg_phases = np.array(poses).T, (np.arange(_POINTS) / _POINTS - [[0], [0.5]]) % 1
    heights_m = feet(stride_deg, envelope.shape.body)[1][
        (leg_phases >= MID_SWING[0]) & (leg_phases <= MID_SWING[1])
    ]
    return FittingPreview(
        device=device,
        gait=replace(recipe, limits=device.limits).described(envelope),
        speed_kmh=round(walked_kmh, 2),
        stride_s=round(stride_s, 2),
        step_m=round(walked_kmh / 3.6 * stride_s / 2, 2),
        clearance_m=round(float(heights_m.min()), 3),
        stride_deg=dict(zip(JOINTS, stride_deg.round(1).tolist(), strict=True)),
        notes=list(_notes(recipe, fitting, device, envelope)),
    )


def why_no_step(recipe: Recipe) -> SettingError:
    """Names the fewest ends of ranges that must give way, and how far. Together those are enough."""
    fitting = recipe.fitting or Fitting()
    own = {joint: [limit.min_deg, limit.max_deg] for joint, limit in recipe.limits.items()}
    asked = {
        joint: [limit.min_deg, limit.max_deg]
        for joint, limit in fitted_limits(recipe.limits, fitting).items()
    }
    trial = fitting.model_copy(update={"ranges_deg": own, "max_speed_kmh": FULL_LIFT_KMH})
    if not _walkable(recipe, trial):
        bottleneck = replace(recipe, fitting=trial).envelope().bottleneck or "the rig's own ranges"
        return SettingError(
            "gait" if fitting.gait else "",
            f"No safe step is possible on this rig, because of {bottleneck}. Bring the step length, "
            "cadence and foot lift nearer to 100%, choose another gait, or widen the rig's limits.",
        )
    ends = [(joint, end) for joint in own for end in (0, 1) if asked[joint][end] != own[joint][end]]
    culprits = []
    # A step's lift comes mostly from the knee, so its flexion is the likeliest remedy and is tried last.
    for joint, end in sorted(ends, key=lambda each: (each[0].endswith("knee"), each[1])):
        if _walkable(recipe, narrower := _with_end(trial, (joint, end), asked[joint][end])):
            trial = narrower
        else:
            culprits.append((joint, end))
    needs = []
    for joint, end in culprits:

        def works(angle: float, trial: Fitting = trial, at: _End = (joint, end)) -> bool:
            return _walkable(recipe, _with_end(trial, at, angle)) is not None

        enough = _nearest(works, asked[joint][end], own[joint][end])
        trial = _with_end(trial, (joint, end), enough)
        verb = _VERBS[joint.partition("_")[2]][end]
        needs.append(f"the {spoken(joint)} could {verb} to {enough:g}° instead of {asked[joint][end]:g}°")
    field = f"ranges_deg.{culprits[0][0]}" if culprits else "ranges_deg"
    advice = f" It would be enough if {', and '.join(needs)}." if needs else ""
    return SettingError(field, f"These ranges allow no safe step.{advice}")


def _walkable(recipe: Recipe, fitting: Fitting) -> Envelope | None:
    limits, body = fitted_limits(recipe.limits, fitting), Body.of(fitting)
    if has_legs(limits) and not is_upright(standing_pose(limits, body), body):
        return None
    envelope = replace(recipe, limits=limits, fitting=fitting).envelope()
    return envelope if envelope.top_pace_kmh else None


def _with_end(fitting: Fitting, at: _End, angle_deg: float) -> Fitting:
    joint, end = at
    span = list(fitting.ranges_deg[joint])
    span[end] = angle_deg
    return fitting.with_range(joint, span)


def _nearest(works: Callable[[float], bool], failing_deg: float, working_deg: float) -> float:
    while abs(working_deg - failing_deg) > 1.5:
        middle = math.floor((failing_deg + working_deg) / 2 + 0.5)
        failing_deg, working_deg = (failing_deg, middle) if works(middle) else (middle, working_deg)
    return working_deg


def _notes(recipe: Recipe, fitting: Fitting, device: ExoInfo, envelope: Envelope) -> Iterator[str]:
    if absent := [
        spoken(joint) for joint in JOINTS if joint in fitting.ranges_deg and joint not in device.limits
    ]:
        yield f"This device does not drive the {', '.join(absent)}, so it cannot keep to that range."
    for joint, (least, _) in fitting.ranges_deg.items():
        if joint.endswith("knee") and least < 0:
            yield f"At {least:g}° the {spoken(joint)} straightens fully. If it lacks that, enter {-least:g}."
    if envelope.top_speed_kmh < recipe.adjustments.speed_kmh(fitting.max_speed_kmh or 0) - 0.01:
        yield f"The speed is held to {envelope.top_speed_kmh:.2f} km/h by {envelope.bottleneck}."
    yield from dict.fromkeys(device.transfer_refusals.values())
