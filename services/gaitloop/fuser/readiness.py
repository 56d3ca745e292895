"""Whether a wish to move can be met now. One that cannot is dropped, never kept for later."""

import math

from gaitloop_proto.base import Posture
from gaitloop_proto.messages import ExoMode

_TAKING_UP_S = 0.5
"""Standing legs follow a new arming within this, so a command may come just ahead of the gateway's word."""
_SETTING_OFF_S = 0.5
"""Legs that still stand this long after a stop were not just about to set off."""


class MotionReadiness:
    """Follows the legs and the latest stop, to tell when a wish can be met."""

    def __init__(self) -> None:
        self.counts_from = -math.inf
        """What was asked for before this time is void."""
        self._arming_id: str | None = None
        self.entered_at = self._stopped_at = -math.inf
        self._exo = ExoMode(mode="held")

    @property
    def is_standing(self) -> bool:
        return self._exo.mode == "standing"

    @property
    def posture(self) -> Posture:
        return self._exo.posture

    @property
    def has_stood_since_stop(self) -> bool:
        return self._stopped_at == -math.inf

    def is_following(self, now: float) -> bool:
        """Not while the legs return to standing, or finish the step that a pause ended."""
        is_about_to = self.is_standing and now - self.entered_at < _TAKING_UP_S
        return self._arming_id is not None and (self._exo.epoch == self._arming_id or is_about_to)

    def enter(self, arming_id: str | None, sent_at: float) -> None:
        self._arming_id, self._stopped_at = arming_id, -math.inf
        self.entered_at = self.counts_from = sent_at

    def note_stop(self, sent_at: float) -> None:
        self._stopped_at, self.counts_from = sent_at, max(self.counts_from, sent_at)

    def note_exo(self, exo: ExoMode, sent_at: float) -> None:
        self._exo = exo
        if self.is_standing and sent_at >= self._stopped_at + _SETTING_OFF_S:
            self._stopped_at = -math.inf
