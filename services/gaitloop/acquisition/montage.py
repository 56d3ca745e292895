"""Electrodes of the 10-10 system, and of the 10-5 system beyond 69 of them, on a spherical head."""

import numpy as np
from numpy.typing import NDArray

from gaitloop.files.channels import normalised_name

# From front to back, 5% of the way from nasion to inion apart. Over the temples a row changes its name.
_ROWS = (
    "Fp",
    "AFp",
    "AF",
    "AFF",
    "F",
    "FFC",
    "FC",
    "FCC",
    "C",
    "CCP",
    "CP",
    "CPP",
    "P",
    "PPO",
    "PO",
    "POO",
    "O",
)
_FIRST = "Cz C3 C4 FCz CPz C1 C2 Fz Pz FC1 FC2 CP1 CP2 Fp1 Fp2 Oz O1 O2 P3 P4 F3 F4 T7 T8 F7 F8 P7 P8"
_RING = np.radians(72)


def montage(count: int | None) -> dict[str, NDArray[np.float64]]:
    """Unit vectors (right, front, up) by name. The first few cover the foot area, then the whole head."""
    positions = {"Fpz": _position(0, 0), "Oz": _position(16, 0)}
    for name, sign in (("1", -1), ("2", 1)):
        positions[f"Fp{name}"] = _on_ring(sign * np.radians(18))
        positions[f"O{name}"] = _on_ring(sign * np.radians(162))
    half_rows = (7, 9, 5, 11, 3, 13)
    for rows, steps in ((range(2, 15, 2), range(5)), (half_rows, (0.5, 1.5, 2.5, 3.5)), (half_rows, (0, 1))):
        for row in rows:
            for step in steps:
                positions |= {_name(row, side * step): _position(row, side * step) for side in (-1, 1)}
    return {name: positions[name] for name in list(dict.fromkeys([*_FIRST.split(), *positions]))[:count]}


def positions_by_name() -> dict[str, NDArray[np.float64]]:
    """Every electrode, under its normalised name."""
    return {normalised_name(name): position for name, position in montage(None).items()}


def _name(row: int, step: float) -> str:
    """`step` counts 10% steps from the midline, to the right."""
    letters = _ROWS[row].replace("C", "T") if abs(step) > 3 else _ROWS[row]
    if not step:
        return f"{letters}z"
    return f"{letters}{2 * int(np.ceil(abs(step))) - (step < 0)}{'h' if step % 1 else ''}"


def _position(row: int, step: float) -> NDArray[np.float64]:
    tilt = _RING * (1 - row / 8)
    middle = np.array([0, np.sin(tilt), np.cos(tilt)])
    end = _on_ring(np.copysign(np.radians(18 + 9 * row), step))
    arc, share = np.arccos(middle @ end), abs(step) / 4
    position: NDArray[np.float64] = np.sin((1 - share) * arc) * middle + np.sin(share * arc) * end
    return position / float(np.sin(arc))


def _on_ring(azimuth: float) -> NDArray[np.float64]:
    return np.array([np.sin(_RING) * np.sin(azimuth), np.sin(_RING) * np.cos(azimuth), np.cos(_RING)])
