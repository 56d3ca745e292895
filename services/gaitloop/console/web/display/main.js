import { keepOnlyDisplayToken } from "../common/api.js";
import { fixed, write } from "../common/dom.js";
import { Rig } from "../common/rig.js";
import { Footfall } from "./footfall.js";
import { Frames } from "./frames.js";
import { Presenter } from "./presenter.js";
import { Scene } from "./scene.js";
import { Sound } from "../common/sound.js";

const REPORT_MS = 400;
const CLAIM_MS = 1500;
const RETRY_MS = 1000;

const [setup, stage, prompt, timing] = ["setup", "stage", "prompt", "timing"].map((id) => document.getElementById(id));
const rig = new Rig("display");
const scene = new Scene(document.querySelector("#scene"));

/** Loading the page again ends every light and sound, and asks for consent anew. */
function end() {
  stage.hidden = true;
  location.reload();
}

function gaitPhase(foot, strideS, nowMs) {
  const exo = rig.latest("exo/state");
  if (exo?.mode === "walking" || exo?.mode === "stopping") return (exo.phase + (foot === "left" ? 0.5 : 0)) % 1;
  return exo?.mode === "standing" && strideS ? (nowMs / 1000 / strideS) % 1 : null;
}

function run(fields) {
  const [frames, presenter, footfall] = [new Frames(), new Presenter(rig), new Footfall()];
  const mode = fields.get("sound");
  const sound = mode === "off" ? null : new Sound(new AudioContext({ latencyHint: "interactive" }));
  const isBlank = fields.has("blank") && (mode === "gait" || mode === "sssep");
  if (mode === "sssep") sound.modulate([Number(fields.get("left")), Number(fields.get("right"))]);
  presenter.start({
    isFlashingAllowed: fields.has("flashing"),
    isTactile: mode === "sssep",
    onTone: (pitch) => pitch && mode === "tones" && sound.tone(pitch),
    hasTones: mode === "tones",
    onOpenEyes: () => mode === "tones" && sound.chime(),
  });
  let [reportedMs, claimedMs, bursts] = [0, 0, 0];
  let visit = null;
  const claim = () => {
    claimedMs = performance.now();
    if (!isBlank) rig.say("screen");
  };
  rig.on("open", claim);
  claim();

  function report(nowMs, hasTargets) {
    reportedMs = nowMs;
    if (mode === "sssep" && hasTargets) sound.sustain((2 * REPORT_MS) / 1000);
    if (rig.summary && !rig.summary.display) claim(); // The display that had taken over is gone.
    rig.say("drawing", { display: { refresh_hz: frames.refreshHz, dropped_frames: frames.dropped } });
    const isReplaced = !isBlank && rig.summary?.is_screen === false && nowMs - claimedMs > CLAIM_MS;
    const figures = `${fixed(frames.refreshHz)} Hz · dropped frames: ${frames.dropped} · clock within ${fixed(1000 * rig.clock.errorS, 1)} ms`;
    write(timing, isReplaced ? "Another display times the markers" : figures);
  }

  function frame(nowMs) {
    // Consent to flashing lights is one person's, so it ends with their visit.
    if (visit && rig.status && rig.status.visit !== visit && !stage.hidden) end();
    if (stage.hidden) return;
    visit ??= rig.status?.visit;
    requestAnimationFrame(frame);
    frames.tick(nowMs);
    // What is drawn now appears at the next refresh.
    const seenMs = nowMs + frames.periodMs + Number(fields.get("delay"));
    const content = presenter.frame(seenMs, frames);
    if (!isBlank) scene.draw(content, seenMs);
    write(prompt, isBlank ? "Driving the tactors" : content.words);
    stage.classList.toggle("paused", rig.isPaused);
    if (mode === "gait") {
      for (const [place, durationS] of footfall.advance(gaitPhase(fields.get("foot"), Number(fields.get("stride")), nowMs), nowMs / 1000)) {
        rig.say("shown", { shown: { kind: place, number: bursts++ } }, sound.vibrate(place, durationS));
      }
    }
    if (nowMs - reportedMs > REPORT_MS) report(nowMs, content.hasTargets);
  }
  requestAnimationFrame(frame);
}

setup.addEventListener("change", () => {
  for (const part of setup.querySelectorAll("[data-sound]")) part.hidden = !part.dataset.sound.split(" ").includes(setup.elements.sound.value);
});
setup.addEventListener("submit", (event) => {
  event.preventDefault();
  [setup.hidden, stage.hidden] = [true, false];
  navigator.wakeLock?.request("screen").catch(() => null);
  run(new FormData(setup));
});
document.querySelector("#stop").addEventListener("click", end);
// The therapist may take this window for the console, so Escape stops the legs here too.
addEventListener("keydown", (event) => {
  if (event.key !== "Escape" || event.repeat) return;
  rig.stops.send("estop").then(end);
  [setup.hidden, stage.hidden] = [true, true];
}, { capture: true });
setInterval(() => (document.querySelector("#unconfirmed").hidden = !rig.stops.isOverdue), REPORT_MS);

const giveUpOperatorsToken = () => keepOnlyDisplayToken().catch(() => setTimeout(giveUpOperatorsToken, RETRY_MS));
giveUpOperatorsToken();
