"""Fits the shapes of standing up and sitting down to recorded people, and scores them on others.

Run as a module with the recordings' CSV file, this rewrites the built-in shapes.
"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
from scipy.optimize import lsq_linear

from gaitloop.common.arrays import Floats
from gaitloop.common.body.kinematics import AVERAGE
from gaitloop.common.body.transfers import (
    SHAPES_PATH,
    USUAL_SEAT_M,
    Shapes,
    bernstein,
    seated_pose,
    transfer_path,
)
from gaitloop.tools.gait_learning.cycles import similarity
from gaitloop_proto.base import TransferAction

CREDIT = "Fitted to nine people of UI-PRMD (Vakanski et al. 2018, PDDL)."
ACTIONS: tuple[TransferAction, ...] = get_args(TransferAction)

_DEGREE = 8
_EDGE = 0.02
"""A movement lasts while the knee is further than this share of its travel from both ends."""
_SHARES = np.linspace(0, 1, 101)


class Repetition(NamedTuple):
    """One person's sitting down and standing up. Each is by hip, knee and ankle, towards the seat."""

    person: int
    movements: dict[TransferAction, Floats]
    seated_hip_deg: float


def read_repetitions(path: Path) -> list[Repetition]:
    """From the columns person, repetition, frame, hip, knee and shank."""
    table, found = np.loadtxt(path, delimiter=",", skiprows=1), []
    for person, number in np.unique(table[:, :2], axis=0):
        angles = table[(table[:, 0] == person) & (table[:, 1] == number), 3:] * (
            1,
            1,
            -1,
        )  # The foot is flat.
        deep = np.flatnonzero(angles[:, 1] > 0.95 * angles[:, 1].max())
        middle = (deep[0] + deep[-1]) // 2
        down, up = _movement(angles[: middle + 1]), _movement(angles[middle:][::-1])
        found.append(Repetition(int(person), {"sit_down": down, "stand_up": up}, angles[middle, 0]))
    return found


def fit_shapes(repetitions: Sequence[Repetition]) -> Shapes:
    """The mean of these repetitions, as curves that begin and end at rest."""
    means = {action: np.mean([each.movements[action] for each in repetitions], axis=0) for action in ACTIONS}
    hip_deg, _, tilt_deg = np.mean([mean[:, -1] for mean in means.values()], axis=0)
    return Shapes(
        credit=CREDIT,
        tilt_deg=round(tilt_deg, 1),
        lean_deg=round(hip_deg - float(np.mean([each.seated_hip_deg for each in repetitions])), 1),
        weights={action: [_weights(curve) for curve in mean] for action, mean in means.items()},
    )


def held_out_similarities(repetitions: Sequence[Repetition], action: TransferAction) -> Floats:
    """By person: how like their hip and knee the movement is that the device would make from the others'."""
    scores = []
    for person in sorted({each.person for each in repetitions}):
        shapes = fit_shapes([each for each in repetitions if each.person != person])
        seated = seated_pose(AVERAGE, USUAL_SEAT_M, shapes.tilt_deg)
        path = transfer_path(action, np.zeros(6), seated, np.full(6, np.inf), shapes)
        made = _movement((path if action == "sit_down" else path[::-1])[:, :3])
        own = [each.movements[action] for each in repetitions if each.person == person]
        scores.append([np.mean([similarity(made[row], each[row]) for each in own]) for row in (0, 1)])
    return np.array(scores)


def _movement(angles: Floats) -> Floats:
    """From frames that lead from standing to the seat: the part in which the knee moves, at even times."""
    depth = (angles[:, 1] - angles[0, 1]) / (angles[-1, 1] - angles[0, 1])
    moving = angles[np.flatnonzero(depth < _EDGE)[-1] : np.flatnonzero(depth > 1 - _EDGE)[0] + 1]
    return np.array([np.interp(_SHARES, np.linspace(0, 1, len(moving)), column) for column in moving.T])


def _weights(curve: Floats) -> list[float]:
    """Two equal weights at each end make it begin and end at rest. The curve lacks a little of each end."""
    basis = bernstein(_DEGREE, 0.05 + 0.9 * _SHARES)
    inner = lsq_linear(basis[2:-2].T, curve / curve[-1] - basis[-2:].sum(axis=0), bounds=(0, 1)).x
    return [0.0, 0.0, *inner.round(3).tolist(), 1.0, 1.0]


if __name__ == "__main__":
    recorded = read_repetitions(Path(sys.argv[1]))
    SHAPES_PATH.write_text(fit_shapes(recorded).model_dump_json(indent=1) + "\n")
    for name in ACTIONS:
        each_person = held_out_similarities(recorded, name)
        print(
            name,
            "hip and knee: mean",
            each_person.mean(axis=0).round(4),
            "least",
            each_person.min(axis=0).round(4),
        )
