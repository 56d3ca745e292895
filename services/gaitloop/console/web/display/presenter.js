import { closesEyes, dotOf, instruction, isFrequency, toneOf } from "./wording.js";

const USUAL_CLASSES = { p300: ["Low", "Medium", "High", "Stop"], ssvep: ["13Hz", "17Hz", "21Hz"] };
// A flash that would come later than this is skipped. Acquisition waits 0.3 s for word of one.
const LATEST_FLASH_S = 0.15;
const CHOICE_SHOWN_S = 1;
const OPEN_EYES_SHOWN_MS = 2000;

/** Decides what is in each frame, and tells the rig in which frame each cue and flash first was. */
export class Presenter {
  #rig;
  #options;
  #waiting = [];
  #lit = new Map();
  #cue = null;
  #choice = null;
  #eyesOpenMs = -Infinity;

  constructor(rig) {
    this.#rig = rig;
    rig.on("stimulus", (stimulus) => (this.#waiting = [...this.#waiting.slice(-8), stimulus]));
    rig.on("intent", (intent) => intent.action !== "none" && (this.#choice = intent));
  }

  start(options) {
    this.#options = options;
  }

  /** `seenMs` is when the frame that is being drawn will be on the screen. */
  frame(seenMs, frames) {
    const rig = this.#rig;
    const state = rig.latest("protocol", 1.5);
    const calibrating = state?.calibration?.state === "running" ? state.calibration.decoder : null;
    const [menu, targets] = ["p300", "ssvep"].map((kind) => this.#classes(kind, calibrating));
    const cue = this.#present(rig.isPaused ? null : rig.latest("cue"), seenMs, calibrating);
    this.#flash(seenMs, frames.periodMs);
    const { isFlashingAllowed, isTactile } = this.#options;
    const wanted = cue?.label.split("+").map((part) => part.replace(/^look\//, "")) ?? [];
    const tile = (name, light) => ({
      name,
      light: isFlashingAllowed ? light : 0,
      isWanted: wanted.includes(name),
      isChosen: !calibrating && this.#choice?.action === name && rig.age(this.#choice) < CHOICE_SHOWN_S,
    });
    const flicker = (name) => 0.5 + 0.5 * Math.sin((2 * Math.PI * Number.parseFloat(name) * seenMs) / 1000);
    const lights = isTactile ? [] : targets;
    const tiles = [...menu.map((name) => tile(name, seenMs < this.#lit.get(name) ? 1 : 0)), ...lights.map((name) => tile(name, flicker(name)))];
    return {
      tiles,
      hasTargets: targets.length > 0,
      words: this.#obstacle(tiles, lights, frames) ?? this.#words(cue, seenMs, calibrating),
      dot: dotOf(cue?.label, (seenMs - cue?.seenMs) / 1000) ?? (calibrating === "eog" ? [0, 0] : null),
      isFixating: Boolean(calibrating),
      exo: rig.latest("exo/state"),
    };
  }

  #classes(kind, calibrating) {
    const rig = this.#rig;
    if (calibrating) return calibrating === kind ? (rig.summary?.calibration_classes ?? USUAL_CLASSES[kind]) : [];
    if (!rig.isArmed || rig.isPaused || !rig.latest("command")?.uses_decoders) return [];
    const decoder = rig.latest("decoders", 2)?.decoders.find((each) => each.kind === kind);
    return (kind === "p300" ? decoder?.menu : decoder?.classes.filter(isFrequency)) ?? [];
  }

  #present(cue, seenMs, calibrating) {
    const key = cue && `${cue.boot_id}/${cue.index}`;
    if (key === (this.#cue?.key ?? null)) return this.#cue;
    // Also when the cues break off, or the person would sit on with closed eyes.
    const opensEyes = closesEyes(this.#cue?.label) && !closesEyes(cue?.label);
    this.#cue = cue && { key, label: cue.label, seenMs };
    if (cue) this.#rig.say("shown", { shown: { kind: "cue", number: cue.index } }, seenMs);
    if (opensEyes) {
      this.#eyesOpenMs = seenMs;
      this.#options.onOpenEyes();
    } else if (cue) this.#options.onTone(toneOf(cue.label, Boolean(calibrating)));
    return this.#cue;
  }

  #words(cue, seenMs, calibrating) {
    const words = cue ? instruction(cue.label, this.#options) : this.#idleWords(calibrating);
    return words || (seenMs - this.#eyesOpenMs < OPEN_EYES_SHOWN_MS ? "Open your eyes" : "");
  }

  #flash(seenMs, periodMs) {
    for (const stimulus of this.#waiting.splice(0)) {
      if (!this.#options.isFlashingAllowed || this.#rig.isPaused || this.#rig.age(stimulus) > LATEST_FLASH_S) continue;
      const item = stimulus.label.slice(stimulus.label.indexOf("/") + 1);
      this.#lit.set(item, seenMs + 1000 * stimulus.duration_s - periodMs / 2);
      this.#rig.say("shown", { shown: { kind: "stimulus", number: stimulus.seq } }, seenMs);
    }
  }

  #obstacle(tiles, lights, frames) {
    const { status, isArmed, isPaused } = this.#rig;
    if (!status) return "No connection";
    // A wish that is kept up through this never counts, so the person must let go of it.
    const isDistrusted = Object.values(status.trust).some(({ state }) => state === "paused");
    if (isArmed && !isPaused && isDistrusted && this.#rig.latest("command")?.uses_decoders) return "Relax for a moment";
    if (tiles.length && !this.#options.isFlashingAllowed) return "Flashing lights are switched off";
    const tooFast = lights.find((name) => Number.parseFloat(name) >= frames.refreshHz / 2);
    return tooFast ? `This screen is too slow for ${tooFast}` : null;
  }

  #idleWords(calibrating) {
    if (this.#rig.isPaused) return "Paused";
    if (this.#rig.isArmed || calibrating) return "";
    return this.#rig.status.safety.state === "disarmed" ? "Rest" : "Stopped";
  }
}
