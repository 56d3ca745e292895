"""The fittings of a visit, the therapist's changes to the gait, and each standing up and sitting down."""

from dataclasses import dataclass

from gaitloop_proto.base import Posture, TransferAction
from gaitloop_proto.messages import ExoInfo, ExoState, Fitting, GaitChange, GaitState, Transfer, VisitState

_ROWS = {
    "mass_kg": "Mass {:g} kg",
    "thigh_m": "Thigh {:g} m",
    "shank_m": "Shank {:g} m",
    "seat_height_m": "Seat {:g} m",
    "transfer_s": "Standing up or sitting down in {:g} s",
    "walk_speed_kmh": "Usual speed {:g} km/h",
    "max_speed_kmh": "Top speed {:g} km/h",
    "max_walking_s": "Longest walk {:g} s",
    "step_length_percent": "Step length {:g}%",
    "cadence_percent": "Cadence {:g}%",
    "foot_lift_percent": "Foot lift {:g}%",
    "adjustment_percent": "Adjustable by {:g} points",
}
_GOALS: dict[TransferAction, Posture] = {"stand_up": "upright", "sit_down": "seated"}


@dataclass
class UsedFitting:
    """A fitting that was in force."""

    number: str
    fitting: Fitting
    confirmed_s: float | None = None
    device: ExoInfo | None = None
    """With the limits that it led to."""

    @property
    def values(self) -> list[str]:
        fitting = self.fitting
        helped = [
            f"Assistance of the {side} leg {share:g}%" for side, share in fitting.assistance_percent.items()
        ]
        return [*_in_words(fitting), *helped, *["A learned gait"] * (fitting.gait is not None)]


@dataclass
class MadeTransfer:
    """One movement to or from the seat."""

    time_s: float
    action: TransferAction
    by_wearer: bool
    posture: Posture | None = None
    """Where the legs came to rest; None if that was not recorded."""

    @property
    def outcome(self) -> str:
        if self.posture in ("seated", "upright"):
            return "completed" if self.posture == _GOALS[self.action] else "taken back"
        return "held half way" if self.posture else "its end was not recorded"


class FittingCollector:
    """Gathers them from the recorded messages."""

    def __init__(self) -> None:
        self.fittings: dict[str, UsedFitting] = {}
        self.changes: list[tuple[float, str]] = []
        self.transfers: list[MadeTransfer] = []
        self._gait: GaitState | None = None
        self._stage: str | None = None
        self._was_allowed = self._has_set_off = False

    @property
    def in_use(self) -> list[UsedFitting]:
        """Only a confirmed one can be walked with. If there is none, the last one stands for the visit."""
        fittings = list(self.fittings.values())
        return [each for each in fittings if each.confirmed_s is not None] or fittings[-1:]

    def note_visit(self, time_s: float, visit: VisitState) -> None:
        if visit.fitting:
            used = UsedFitting(visit.fitting_id.rpartition("-")[2], visit.fitting)
            used = self.fittings.setdefault(visit.fitting_id, used)
            if visit.is_confirmed and used.confirmed_s is None:
                used.confirmed_s = time_s

    def note_device(self, device: ExoInfo) -> None:
        if used := self.fittings.get(device.fitting_id):
            used.device = device

    def note_gait(self, time_s: float, gait: GaitState) -> None:
        before, self._gait = self._gait, gait
        if before and before.fitting_id == gait.fitting_id:
            new = {
                name: now
                for name in GaitChange.model_fields
                if (now := getattr(gait, name)) != getattr(before, name)
            }
            self.changes += [(time_s, _ROWS[name].format(value)) for name, value in new.items()]

    def note_transfer(self, time_s: float, transfer: Transfer | None) -> None:
        before, self._stage = self._stage, transfer.stage if transfer else None
        if self._stage == "counting" != before:
            self._was_allowed = before == "allowed"
        if transfer and self._stage == "moving" != before:
            self.transfers.append(MadeTransfer(time_s, transfer.action, self._was_allowed))
            self._has_set_off = False

    def note_exo(self, exo: ExoState) -> None:
        if self.transfers and self.transfers[-1].posture is None:
            self._has_set_off |= exo.mode == "stopping"
            if self._has_set_off and exo.mode != "stopping":
                self.transfers[-1].posture = exo.posture


def _in_words(fitting: Fitting) -> list[str]:
    return [
        words.format(value) for name, words in _ROWS.items() if (value := getattr(fitting, name)) is not None
    ]
