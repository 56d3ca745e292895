"""Standing up and sitting down, from the operator's order through the count-down to the arrival."""

from gaitloop.supervisor.latch import Latch, Phase
from gaitloop_proto.messages import ExoInfo, ExoState, Transfer, TransferRequest, TransferWish

ALLOWED_S = 30.0
COUNT_DOWN_S = 3.0
USUAL_TRANSFER_S = 4.0
_SETTING_OFF_S = 0.5
"""Legs that are still this long after their permit have arrived, or are not going to move."""
_ALREADY = {("stand_up", "standing"): "standing", ("sit_down", "seated"): "seated"}


class Transfers:
    """Each stage has an arming id of its own, so nothing that was asked before or during one outlives it."""

    def __init__(self, latch: Latch) -> None:
        self.duration_s = USUAL_TRANSFER_S
        self._latch = latch
        self._request: TransferRequest | None = None
        self._phase_after: Phase = "ready"

    @property
    def is_under_way(self) -> bool:
        """From the count-down on, no decoder can move the legs."""
        return self._latch.phase in ("counting", "moving")

    def state(self, now: float) -> Transfer | None:
        phase = self._latch.phase
        if self._request is None or phase not in ("allowed", "counting", "moving"):
            return None
        lasts_s = {"allowed": ALLOWED_S, "counting": COUNT_DOWN_S, "moving": 0.0}[phase]
        remaining_s = max(self._latch.changed_at + lasts_s - now, 0.0)
        return Transfer(action=self._request.action, stage=phase, remaining_s=round(remaining_s, 3))

    def refusal(
        self, request: TransferRequest, exo: ExoState, device: ExoInfo, uses_signal: bool
    ) -> str | None:
        latch = self._latch
        is_paused = latch.phase == "paused"
        if is_paused and not (request.while_paused or latch.for_transfers):
            return "The rig is paused; resume it first."
        if self.is_under_way or exo.mode in ("walking", "stopping") or exo.pose == "in-stride":
            return (
                "The legs are moving, or about to, or were stopped in a stride. They must be at rest first."
            )
        if where := _ALREADY.get((request.action, exo.pose)):
            return f"The person is {where} already."
        if request.by_wearer and (is_paused or not uses_signal):
            return "The wearer can start it only while a decoder is in control, and the rig is not paused."
        return device.transfer_refusals.get(request.action)

    def begin(self, request: TransferRequest, usual_s: float | None, now: float) -> None:
        self._request, self.duration_s = request, request.duration_s or usual_s or USUAL_TRANSFER_S
        self._phase_after = "paused" if self._latch.phase == "paused" else "ready"
        self._latch.enter("allowed" if request.by_wearer else "counting", now)

    def hear(self, wish: TransferWish, now: float) -> None:
        """A decision counts only in the wait that the operator has opened for it."""
        if wish.is_stop:
            self.end(now)
        elif self._latch.phase == "allowed" and wish.epoch == self._latch.arming_id:
            self._latch.enter("counting", now)

    def end(self, now: float) -> None:
        """A transfer that is moving loses its permit, and so goes back or finishes."""
        if self.state(now):
            self._latch.enter(self._phase_after, now)

    def advance(self, is_moving: bool, now: float) -> None:
        """Legs that had just set off when the order came must have stood again by the count-down's end."""
        state = self.state(now)
        if state is None or state.remaining_s:
            return
        if state.stage == "counting" and not is_moving:
            self._latch.enter("moving", now)
        elif state.stage != "moving" or (not is_moving and now - self._latch.changed_at > _SETTING_OFF_S):
            self.end(now)
