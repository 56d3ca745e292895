import { CountDown, MOVING, secondsLeft, TRANSFERS } from "../common/count-down.js";
import { closesEyes, dotOf, instruction, isFrequency, promptsOf, toneOf } from "./wording.js";

// A flash that would come later than this is skipped. Acquisition waits 0.3 s for the report of one.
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
  #countDown = new CountDown();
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
    const calibrating = state?.calibration?.state === "running" ? state.calibration : null;
    const [menu, targets] = ["menu", "flicker"].map((style) => this.#classes(style, calibrating));
    const cue = this.#present(rig.isPaused ? null : rig.latest("cue"), seenMs, calibrating);
    this.#flash(seenMs, frames.periodMs);
    this.#countDown.follow(this.#transfer, this.#options.onTone);
    const { isFlashingAllowed, isTactile } = this.#options;
    const wanted = cue ? [...cue.label.split("+"), ...cue.prompts.map(({ name }) => name)] : [];
    const hasDot = this.#displayOf(calibrating?.decoder)?.fixation === "dot";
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
      words: this.#countDownWords() ?? this.#obstacle(tiles, lights, frames) ?? this.#words(cue, seenMs, calibrating),
      dot: dotOf(cue?.prompts ?? [], (seenMs - cue?.seenMs) / 1000) ?? (hasDot ? [0, 0] : null),
      isFixating: Boolean(calibrating),
      exo: rig.latest("exo/state"),
      seatedDeg: rig.seatedDeg,
    };
  }

  get #catalogue() {
    return this.#rig.latest("catalogue", Infinity)?.decoders ?? [];
  }

  get #loaded() {
    return this.#rig.latest("decoders", 2)?.decoders ?? [];
  }

  #displayOf(kind) {
    return this.#catalogue.find((decoder) => decoder.kind === kind)?.display;
  }

  /** The classes that are now shown as targets of this style. */
  #classes(style, calibrating) {
    const rig = this.#rig;
    if (calibrating) return this.#displayOf(calibrating.decoder)?.targets === style ? calibrating.classes : [];
    const mayDecide = this.#transfer ? this.#transfer.stage === "allowed" : rig.latest("exo/state")?.posture === "upright";
    if (!rig.isArmed || rig.isPaused || !mayDecide || !rig.latest("command")?.uses_decoders) return [];
    if (style === "menu") return this.#loaded.find(({ menu }) => menu.length)?.menu ?? [];
    return this.#loaded.find(({ kind }) => this.#displayOf(kind)?.targets === style)?.classes.filter(isFrequency) ?? [];
  }

  #present(cue, seenMs, calibrating) {
    const key = cue && `${cue.boot_id}/${cue.index}`;
    if (key === (this.#cue?.key ?? null)) return this.#cue;
    // Also when the cues break off, or the person would sit on with closed eyes.
    const opensEyes = closesEyes(this.#cue?.label) && !closesEyes(cue?.label);
    const kinds = calibrating ? [calibrating.decoder] : this.#loaded.map(({ kind }) => kind);
    const inUse = this.#catalogue.filter(({ kind }) => kinds.includes(kind));
    this.#cue = cue && { key, label: cue.label, prompts: promptsOf(cue.label, inUse, this.#catalogue), seenMs };
    if (cue) this.#rig.say("shown", { shown: { kind: "cue", number: cue.index } }, seenMs);
    if (opensEyes) {
      this.#eyesOpenMs = seenMs;
      this.#options.onOpenEyes();
    } else if (cue) this.#options.onTone(toneOf(this.#cue.prompts, Boolean(calibrating)));
    return this.#cue;
  }

  get #transfer() {
    return this.#rig.status?.safety.transfer;
  }

  #countDownWords() {
    const transfer = this.#transfer;
    const left = secondsLeft(transfer);
    if (left === null) return null;
    return left ? `Get ready to ${TRANSFERS[transfer.action]}: ${left}` : MOVING[transfer.action];
  }

  #words(cue, seenMs, calibrating) {
    const words = cue ? instruction(cue.prompts, this.#options) : this.#idleWords(calibrating);
    const allowed = this.#transfer;
    if (allowed) return `You may ${TRANSFERS[allowed.action]}. ${words || "Give your signal for walking"}`;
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
