import { api } from "../common/api.js";
import { h, refill, write } from "../common/dom.js";
import { attempt, notify } from "./actions.js";
import { rig } from "./rig.js";

const STOP_PATIENCE_MS = 2500;
// So that a click meant for the button's last label cannot arm, or clear a stop before its reason is read.
const SETTLE_MS = 700;
const FROZEN_MS = 2000;
const STATES = {
  disarmed: { name: "Disarmed", action: "arm", label: "Arm", usual: "The legs are locked. Ready to arm." },
  armed: { name: "Armed", action: "disarm", label: "Disarm", usual: "The legs may move." },
  fault: { name: "Stopped", action: "reset", label: "Reset" },
  estop: { name: "Emergency stop", action: "reset", label: "Reset" },
  unknown: { name: "State unknown", action: "disarm", label: "Disarm" },
};
const LOST = { state: "unknown", reasons: ["No connection to the rig. If the legs move, use the hardware stop."], warnings: [] };

const [bar, title, reasons, next, frozen] = ["safety", "state", "reasons", "next-state", "frozen"].map((id) => document.getElementById(id));
let shown = { state: "unknown", sinceMs: 0 };
let newestFirst = [];

async function emergencyStop() {
  try {
    await api("POST", "/safety/estop", undefined, AbortSignal.timeout(STOP_PATIENCE_MS));
  } catch {
    notify("The stop was not confirmed. Press the hardware emergency stop.");
  }
}

// On the way down: a finger that slips off the button must still have stopped the legs.
document.querySelector("#estop").addEventListener("pointerdown", emergencyStop);
document.querySelector("#estop").addEventListener("click", (event) => event.detail === 0 && emergencyStop());
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && emergencyStop(), { capture: true });
next.addEventListener("click", () => attempt(() => api("POST", `/safety/${STATES[shown.state].action}`)));
next.addEventListener("keydown", (event) => event.repeat && event.preventDefault());

// The compositor plays this to its end even if the page's script hangs. Each update winds it back.
const freeze = frozen.animate({ opacity: [0, 1] }, { delay: FROZEN_MS, duration: 200, fill: "forwards" });

export function updateSafety(nowMs) {
  freeze.currentTime = 0;
  const safety = rig.status?.safety ?? LOST;
  const { name, action, label, usual } = STATES[safety.state];
  if (safety.state !== shown.state) shown = { state: safety.state, sinceMs: nowMs };
  bar.dataset.state = safety.state;
  write(title, name);
  write(next, label);
  next.disabled = action !== "disarm" && nowMs - shown.sinceMs < SETTLE_MS;
  const causes = safety.state === "disarmed" ? safety.arm_blockers.map((text) => `Cannot arm: ${text}`) : [...safety.reasons];
  const isMoving = ["walking", "stopping"].includes(rig.latest("exo/state")?.mode);
  if (isMoving && safety.state === "fault") causes.unshift("The legs are still moving.");
  const isDriven = safety.state === "armed" && rig.latest("command")?.uses_decoders;
  if (isDriven && Object.values(rig.status.trust).some(({ state }) => state === "paused")) causes.push("Paused until the signal is trusted again.");
  // Only three lines show, and a warning that stands all visit must not hide a new one.
  const standing = safety.warnings.filter((text) => !causes.some((cause) => cause.endsWith(text)));
  newestFirst = [...standing.filter((text) => !newestFirst.includes(text)), ...newestFirst.filter((text) => standing.includes(text))];
  refill(reasons, [causes.length ? causes : [usual], newestFirst], ([lines, warnings]) => [
    lines.map((text) => h("li", {}, text)),
    warnings.map((text) => h("li.warning", {}, text)),
  ]);
}
