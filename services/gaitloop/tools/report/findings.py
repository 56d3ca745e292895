"""Everything that the report says about a visit's recordings."""

from dataclasses import dataclass
from pathlib import Path

from gaitloop.tools.report.cues import Labels, check_labels, declared_labels, find_runs
from gaitloop.tools.report.following import CueFollowing, score_following
from gaitloop.tools.report.log import VisitLog, read_log
from gaitloop.tools.report.selections import Selections, score_selections
from gaitloop.tools.report.spans import Span, joined
from gaitloop.tools.report.stops import SafetyStop
from gaitloop.tools.report.trials import TrialScores, score_trials
from gaitloop.tools.report.trust import TrustSummary, measure_trust
from gaitloop.tools.report.walking import Walking, measure_walking

SUMMARY_VERSION = 1

Figures = dict[str, float | None]


@dataclass(frozen=True)
class Findings:
    """The scores of each kind that applies to a visit."""

    log: VisitLog
    labels: Labels
    walking: Walking | None
    following: CueFollowing | None
    trials: TrialScores | None
    selections: list[Selections]
    trust: TrustSummary | None

    @property
    def stops(self) -> list[SafetyStop]:
        """Those that happened during the recording."""
        return [stop for stop in self.log.safety.stops if not stop.is_inherited]

    @property
    def sources(self) -> list[str]:
        """Without any that was announced only once, which is the broker's memory of an earlier one."""
        return [name for name, spans in self.log.sources.items() if any(span.duration_s for span in spans)]

    @property
    def pauses(self) -> list[Span[str]]:
        return [span for span in self.log.states if span.value == "paused"]

    @property
    def armings(self) -> list[Span[None]]:
        return joined(span for span in self.log.states if span.value in ("armed", "paused", "transfer"))

    @property
    def is_subject_simulated(self) -> bool:
        return any(self.log.origins[source] == "simulation" for source in self.sources)

    @property
    def simulated_devices(self) -> list[str]:
        return [name for name, is_simulated in self.log.devices.items() if is_simulated]

    def figures(self) -> Figures:
        """Null where a figure does not apply. Shares run from 0 to 1."""
        walking, trials = self.walking, self.trials if self.trials and self.trials.scored else None
        runs = self.following.overall if self.following else None
        chosen = max(self.selections, key=lambda each: len(each.made), default=None)
        rates = (each.itr_bits_min for each in (chosen, trials, self.following) if each)
        trust = self.trust
        is_watched = bool(self.log.states or walking)
        figures: Figures = {
            "recorded_s": sum(span.duration_s for span in self.log.recorded),
            "walking_s": walking.duration_s if walking else None,
            "steps": walking.steps if walking else None,
            "distance_m": walking.distance_m if walking else None,
            "assistance": walking.mean_assistance if walking else None,
            "correlation": runs.correlation.r if runs and runs.correlation else None,
            "lag_s": runs.correlation.lag_s if runs and runs.correlation and runs.correlation.r > 0 else None,
            "omissions": len(runs.omissions_s) if runs else None,
            "false_alarms": len(runs.false_alarms) if runs else None,
            "chance_p": runs.chance.p if runs and runs.chance else None,
            "trials": len(trials.scored) if trials else None,
            "trial_accuracy": trials.accuracy if trials else None,
            "decoding_time_s": trials.decoding_time_s if trials else None,
            "manual_triggers": trials.count("manual") if trials else None,
            "triggers_outside": trials.triggers_outside if trials else None,
            "selection_accuracy": chosen.accuracy if chosen else None,
            "selection_time_s": chosen.time_s if chosen else None,
            "itr_bits_min": next((rate for rate in rates if rate is not None), None),
            "safety_events": len(self.stops) if is_watched else None,
            "trusted_share": trust.share if trust else None,
            "trust_pauses": trust.count(is_lost=False) if trust else None,
            "trust_losses": trust.count(is_lost=True) if trust else None,
            "untrusted_stops": trust.walks_ended if trust else None,
            "repaired_electrodes": len(trust.repairs) if trust else None,
            "simulated": int(self.is_subject_simulated or bool(self.simulated_devices)),
        }
        return {name: None if value is None else round(value, 4) for name, value in figures.items()}


def examine(paths: list[Path], labels: Labels) -> Findings:
    """Reads a visit's recordings, and scores them."""
    log = read_log(paths)
    check_labels(log, labels)
    labels = labels or declared_labels(log)
    runs = find_runs(log, labels)
    return Findings(
        log,
        labels,
        measure_walking(log),
        score_following(log, runs, labels),
        score_trials(log),
        score_selections(log, runs),
        measure_trust(log),
    )
