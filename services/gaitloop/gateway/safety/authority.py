"""Who may move the device: the permit's lease, its epoch, and the latched trip."""

import math

from gaitloop_proto.base import Epoch
from gaitloop_proto.messages import Permit, Trip
from gaitloop_proto.messages.safety import PERMIT_LEASE_S, RESTART_REASON, StopKind


class Authority:
    def __init__(self, boot_id: str) -> None:
        self.granted: Epoch | None = None
        self.trip: Trip | None = None
        self._boot_id, self._grantor = boot_id, ""
        self._lease_end_s = -math.inf
        self._ended: set[Epoch] = set()
        self._trips = 0

    @property
    def emergency(self) -> Trip | None:
        return self.trip if self.trip and self.trip.stop == "emergency" else None

    def on_permit(self, permit: Permit, now: float) -> None:
        self.check_lease(now)  # A renewal that comes too late must not hide the gap.
        lease_end_s = permit.gateway_time_s + PERMIT_LEASE_S
        valid = permit.gateway_boot_id == self._boot_id and permit.gateway_time_s <= now < lease_end_s
        if permit.order == "hold":
            self.latch("emergency", permit.reason or "The safety supervisor ordered an emergency stop.")
        elif permit.reason:
            self.latch("controlled", permit.reason)
        elif self.granted is not None and permit.boot_id != self._grantor:
            self.latch("controlled", RESTART_REASON)
        elif valid and self.trip and permit.cleared_trip == self.trip.id:
            self.trip = None

        if permit.order != "move" or self.trip:
            self.withdraw()
            self._ended.add(permit.epoch)
        elif valid and permit.epoch not in self._ended:
            if permit.epoch != self.granted:
                self.withdraw()
            self.granted, self._grantor = permit.epoch, permit.boot_id
            self._lease_end_s = max(self._lease_end_s, lease_end_s)

    def check_lease(self, now: float) -> None:
        if self.granted is not None and now >= self._lease_end_s:
            self.latch("controlled", "The exoskeleton lost contact with the safety supervisor.")

    def latch(self, stop: StopKind, reason: str) -> None:
        """The first reason is kept, unless an emergency follows a controlled stop."""
        self.withdraw()
        if self.trip is None or (stop == "emergency" and not self.emergency):
            self._trips += 1
            self.trip = Trip(id=f"{self._boot_id}-{self._trips}", stop=stop, reason=reason)

    def withdraw(self) -> None:
        """End the present epoch for good."""
        if self.granted is not None:
            self._ended.add(self.granted)
        self.granted, self._lease_end_s = None, -math.inf
