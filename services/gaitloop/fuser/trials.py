"""The cued protocol of López-Larraz et al. 2016, section 2.3."""

from gaitloop.fuser.settings import TrialSettings
from gaitloop_proto.messages import Evidence, Trial, Trigger
from gaitloop_proto.messages.protocols import TrialPhase

# If the legs have not set off by then, they are not going to.
_SET_OFF_S = 1.5


class TrialProtocol:
    """Steps through the phases of one trial after another."""

    def __init__(self, timing: TrialSettings, now: float, number: int = 1) -> None:
        self.timing = timing
        self.number, self.activated = number, False
        self.phase: TrialPhase = "rest"
        self._phase_at, self._has_moved = now, False

    def state(self, now: float) -> Trial:
        remaining_s = 0.0 if self.phase == "move" else max(self._phase_at + self._duration_s() - now, 0)
        return Trial(number=self.number, phase=self.phase, remaining_s=remaining_s, activated=self.activated)

    def advance(self, standing: bool, now: float) -> None:
        if self.phase == "move":
            self._has_moved |= not standing
            if standing and (self._has_moved or now - self._phase_at > _SET_OFF_S):
                self._next_trial(now)
        elif now - self._phase_at >= self._duration_s():
            if self.phase == "attempt":
                self._next_trial(now)
            else:
                self.phase, self._phase_at = "prepare" if self.phase == "rest" else "attempt", now

    def wait(self, now: float) -> None:
        """While the person cannot step, the trial stays at its beginning."""
        self.activated, self.phase, self._phase_at = False, "rest", now

    def activate(self, number: int | None) -> str | None:
        """Allow this one trial to move the legs, or return why not."""
        if number not in (None, self.number):
            return f"Trial {number} is not the one in progress, which is {self.number}."
        if self.phase not in ("rest", "prepare"):
            return "A trial can be activated only during its rest or its preparation."
        self.activated = True
        return None

    def trigger(
        self, evidence: Evidence, made_at: float, standing: bool, now: float, paused: bool = False
    ) -> Trigger:
        """A trigger must have been made, and have arrived, within the attempt interval."""
        self.advance(standing, now)
        is_in_time = self.phase == "attempt" and made_at >= self._phase_at
        accepted = is_in_time and self.activated and standing and not paused
        record = Trigger(
            trial=self.number,
            phase=self.phase,
            into_phase_s=made_at - self._phase_at,
            source=evidence.source,
            confidence=evidence.confidence,
            activated=self.activated,
            accepted=accepted,
        )
        if accepted:
            self.phase, self._phase_at, self._has_moved = "move", now, False
        return record

    def _duration_s(self) -> float:
        timing = self.timing
        return {"rest": timing.rest_s, "prepare": timing.prepare_s, "attempt": timing.attempt_s}[self.phase]

    def _next_trial(self, now: float) -> None:
        self.number, self.activated, self.phase, self._phase_at = self.number + 1, False, "rest", now
