"""Who may move the device: the permit's lease, its arming id, and the latched stop."""

import math

from gaitloop_proto.base import ArmingId, TransferAction
from gaitloop_proto.messages import Permit, Trip
from gaitloop_proto.messages.safety import ESTOP_REASON, PERMIT_LEASE_S, RESTART_REASON, StopKind


class MotionPermission:
    """Takes up permits, and latches stops."""

    def __init__(self, boot_id: str) -> None:
        self.granted: ArmingId | None = None
        self.return_only = False
        """The granted arming id is for the return to standing, and no plan is followed in it."""
        self.transfer: tuple[TransferAction, float] | None = None
        """The granted arming id is for this transfer, of this duration, and no plan is followed in it."""
        self.latched_stop: Trip | None = None
        self._boot_id, self._grantor = boot_id, ""
        self._lease_end_s = -math.inf
        self._ended: set[ArmingId] = set()
        self._stops_latched = 0

    @property
    def emergency(self) -> Trip | None:
        return self.latched_stop if self.latched_stop and self.latched_stop.stop == "emergency" else None

    def on_permit(self, permit: Permit, now: float) -> None:
        self.check_lease(now)  # A renewal that comes too late must not hide the gap.
        is_for_this_gateway = permit.gateway_boot_id == self._boot_id
        permit_is_fresh = is_for_this_gateway and permit.gateway_time_s <= now < _lease_end_s(permit)
        self._latch_if_ordered(permit)
        self._clear_if_reset(permit, permit_is_fresh)
        self._grant_if_allowed(permit, permit_is_fresh)

    def check_lease(self, now: float) -> None:
        if self.granted is not None and now >= self._lease_end_s:
            self.latch("controlled", "The exoskeleton lost contact with the safety supervisor.")

    def latch(self, stop: StopKind, reason: str) -> None:
        """The first reason is kept, unless an emergency follows a controlled stop."""
        self.withdraw()
        if self.latched_stop is None or (stop == "emergency" and not self.emergency):
            self._stops_latched += 1
            self.latched_stop = Trip(id=f"{self._boot_id}-{self._stops_latched}", stop=stop, reason=reason)

    def on_stop_button(self) -> None:
        """Each press is a stop of its own, so that a reset that is already on its way cannot clear it."""
        reason = self.emergency.reason if self.emergency else ESTOP_REASON
        self.latched_stop = None
        self.latch("emergency", reason)

    def withdraw(self) -> None:
        """End the present arming id for good."""
        if self.granted is not None:
            self._ended.add(self.granted)
        self.granted, self.return_only, self.transfer, self._lease_end_s = None, False, None, -math.inf

    def _latch_if_ordered(self, permit: Permit) -> None:
        """A stop is obeyed even if its permit is not fresh."""
        supervisor_has_restarted = self.granted is not None and permit.boot_id != self._grantor
        if permit.order == "hold":
            self.latch("emergency", permit.reason or "The safety supervisor ordered an emergency stop.")
        elif permit.reason:
            self.latch("controlled", permit.reason)
        elif supervisor_has_restarted:
            self.latch("controlled", RESTART_REASON)

    def _clear_if_reset(self, permit: Permit, permit_is_fresh: bool) -> None:
        names_our_stop = self.latched_stop is not None and permit.cleared_trip == self.latched_stop.id
        supervisor_is_latched = permit.order == "hold" or bool(permit.reason)
        if permit_is_fresh and names_our_stop and not supervisor_is_latched:
            self.latched_stop = None

    def _grant_if_allowed(self, permit: Permit, permit_is_fresh: bool) -> None:
        says_move, stop_is_latched = permit.order == "move", self.latched_stop is not None
        arming_has_ended = permit.epoch in self._ended
        if says_move and permit_is_fresh and not stop_is_latched and not arming_has_ended:
            self._grant(permit)
        elif stop_is_latched or not says_move:
            self.withdraw()
            self._ended.add(permit.epoch)

    def _grant(self, permit: Permit) -> None:
        if permit.epoch != self.granted:
            self.withdraw()
            self.return_only = permit.return_only
            self.transfer = (permit.transfer, permit.transfer_s) if permit.transfer else None
        self.granted, self._grantor = permit.epoch, permit.boot_id
        self._lease_end_s = max(self._lease_end_s, _lease_end_s(permit))


def _lease_end_s(permit: Permit) -> float:
    return permit.gateway_time_s + PERMIT_LEASE_S
