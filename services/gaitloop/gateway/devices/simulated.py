"""What the simulated devices share: their limits, and a pose that outlasts the gateway's process."""

import logging
import mmap
import struct
from collections.abc import Sequence
from pathlib import Path

from gaitloop.common.body.fitted_device import LEAST_SEATED_KNEE_DEG
from gaitloop.common.body.kinematics import AVERAGE
from gaitloop.common.body.transfers import USUAL_SEAT_M, seated_within
from gaitloop.common.storage import write_atomically
from gaitloop.gateway.safety.values import Limits
from gaitloop_proto.base import JOINTS
from gaitloop_proto.messages import JointLimits

log = logging.getLogger(__name__)

_RANGES_DEG = {"hip": (-25, 100), "knee": (0, 100), "ankle": (-25, 25)}
# Even a relaxed leg pulls hard on its straps in a stop from a fast walk, and most at the hip.
_TORQUES_NM = {"hip": 130, "knee": 60, "ankle": 30}

LIMITS: Limits = {
    joint: JointLimits(
        min_deg=_RANGES_DEG[kind][0],
        max_deg=_RANGES_DEG[kind][1],
        velocity_deg_s=500,
        acceleration_deg_s2=10_000,
        tracking_error_deg=15,
        interaction_torque_nm=_TORQUES_NM[kind],
    )
    for joint in JOINTS
    for kind in _RANGES_DEG
    if joint.endswith(kind)
}

MOTOR_TORQUES_NM = {
    joint: {"hip": 200.0, "knee": 140.0, "ankle": 90.0}[joint.partition("_")[2]] for joint in JOINTS
}

_VERSION = 1
_LAYOUT = struct.Struct(f"<Q{len(JOINTS)}d")
_STANDING = (0.0,) * len(JOINTS)


class PoseMemory:
    """A mapped file that is written whole when it is made, so a disk that fills later cannot hurt it."""

    def __init__(self, data_dir: Path, device: str, starts_seated: bool | None = None) -> None:
        """Each launch begins standing or seated. The launcher removes the mark that one has begun."""
        path, mark = (data_dir / "launch" / f"{device}.{ending}" for ending in ("pose", "begun"))
        has_begun = mark.exists()
        try:
            if not path.is_file() or path.stat().st_size != _LAYOUT.size:
                write_atomically(path, _LAYOUT.pack(_VERSION, *_STANDING))
            with path.open("r+b") as file:
                self._memory = mmap.mmap(file.fileno(), _LAYOUT.size)
            if not has_begun:
                mark.touch()
        except OSError as error:
            log.warning("the simulated pose will not outlast a restart", extra={"reason": str(error)})
            self._memory = mmap.mmap(-1, _LAYOUT.size)
        if has_begun or (starts_seated is None and min(self.load()[1::3]) >= LEAST_SEATED_KNEE_DEG):
            return
        self.store(seated_within(LIMITS, AVERAGE, USUAL_SEAT_M).tolist() if starts_seated else _STANDING)

    def load(self) -> list[float]:
        version, *angles_deg = _LAYOUT.unpack_from(self._memory)
        usable = version == _VERSION and all(abs(angle) <= 180 for angle in angles_deg)
        return angles_deg if usable else list(_STANDING)

    def store(self, angles_deg: Sequence[float]) -> None:
        _LAYOUT.pack_into(self._memory, 0, _VERSION, *angles_deg)

    def close(self) -> None:
        self._memory.close()
