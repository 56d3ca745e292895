import { fixed, h, minutes, percent, write } from "../../common/dom.js";
import { rig } from "../rig.js";
import { PURPOSES } from "../steps/decoders.js";
import { card } from "./card.js";

const PHASES = ["rest", "prepare", "attempt", "move"];
const DRIVERS = { manual: "You move the legs", continuous: "The participant moves the legs", cued: "One step a trial" };

const [name, headline, detail, cause, screen] = [h("span.chip"), h("p.word"), h("p"), h("p.muted"), h("p.muted")];
const phases = h("ol.phases", { "aria-label": "Trial phase" }, PHASES.map((phase) => h("li", {}, phase)));

function describe({ protocol, trial, calibration }) {
  const cue = rig.latest("cue");
  const left = (message, remainingS) => `${Math.ceil(Math.max(remainingS - rig.age(message), 0))} s left`;
  if (calibration?.state === "running") {
    return [`Cue: ${cue?.label ?? "none"}`, `${PURPOSES[calibration.purpose]} for ${calibration.decoder}, ${minutes(calibration.duration_s - calibration.elapsed_s)} left`];
  }
  if (trial) return [`Trial ${trial.number}`, trial.activated ? "Activated: a trigger moves the legs" : "Not activated: the legs stay still"];
  return cue ? [`Cue: ${cue.label}`, left(cue, cue.remaining_s)] : ["No cue", DRIVERS[protocol] ?? ""];
}

function latestCause() {
  const trigger = rig.latest("trigger", 5);
  if (trigger) return `Trigger by ${trigger.source} during ${trigger.phase}: ${trigger.accepted ? "granted" : "ignored"}`;
  const evidence = rig.latest("command")?.evidence ?? [];
  const distrust = evidence.find(({ action }) => action === "untrusted");
  if (distrust) return `Last command: stop, because ${distrust.source} did not trust the signal`;
  const causes = evidence.map(({ source, action, confidence }) => `${action} by ${source}, ${percent(confidence)}`);
  return causes.length ? `Last command: ${causes.join("; ")}` : "";
}

function update() {
  const [state, display] = [rig.latest("protocol", Infinity), rig.summary?.display];
  const lines = describe(state);
  write(name, state.protocol);
  write(headline, lines[0]);
  write(detail, lines[1]);
  write(cause, latestCause());
  write(screen, display ? `Display: ${fixed(display.refresh_hz)} Hz, dropped frames: ${display.dropped_frames}` : "Display: not open");
  phases.hidden = !state.trial;
  PHASES.forEach((phase, index) => (phases.children[index].ariaCurrent = String(phase === state.trial?.phase)));
}

export const protocol = card("protocol", "Protocol", { isFresh: () => rig.latest("protocol", 1.5), tools: name, update }, headline, detail, phases, cause, screen);
