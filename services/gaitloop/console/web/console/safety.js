import { h, refill, write } from "../common/dom.js";
import { attempt } from "./actions.js";
import { mayStart, rig, start, unapplied, whyUnfit } from "./rig.js";
import { transferNotice } from "./transfers.js";

// So that a click meant for the button's last label cannot arm, or clear a stop before its reason is read.
const SETTLE_MS = 700;
const FROZEN_MS = 2000;
const CONNECT_MS = 1500;
const STATES = {
  disarmed: { name: "Disarmed", action: "arm", label: "Arm", usual: "The legs are locked. Ready to arm." },
  armed: { name: "Armed", action: "disarm", label: "Disarm", usual: "The legs may move." },
  paused: { name: "Paused", action: "disarm", label: "Disarm", usual: "Still armed. Nothing starts the legs until you resume." },
  fault: { name: "Stopped", action: "reset", label: "Reset" },
  estop: { name: "Emergency stop", action: "reset", label: "Reset" },
  unknown: { name: "State unknown", action: "disarm", label: "Disarm" },
};
const LOST = { state: "unknown", reasons: ["No connection to the rig. If the legs move, use the hardware stop."], warnings: [] };

const [bar, title, reasons, next, resume, forTransfers, alerts, frozen, estop, more] =
  ["safety", "state", "reasons", "next-state", "resume", "for-transfers", "alerts", "frozen", "estop", "more"].map((id) => document.getElementById(id));
let shown = { state: "unknown", notice: "", sinceMs: 0 };
const loadedMs = performance.now();
let newestFirst = [];

const emergencyStop = () => rig.stops.send("estop");

// On the way down: a finger that slips off the button must still have stopped the legs.
estop.addEventListener("pointerdown", emergencyStop);
estop.addEventListener("click", (event) => (event.detail === 0 || !window.PointerEvent) && emergencyStop());
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && emergencyStop(), { capture: true });
next.addEventListener("click", () => {
  const { action } = STATES[shown.state];
  return action === "disarm" ? rig.stops.send("disarm") : attempt(() => start(`/safety/${action}`));
});
resume.addEventListener("click", () => attempt(() => start("/safety/resume")));
forTransfers.addEventListener("click", () => attempt(() => start("/safety/arm-for-transfers")));
for (const control of [next, resume, forTransfers]) control.addEventListener("keydown", (event) => event.repeat && event.preventDefault());

// Only when the text or its room changes, since measuring it makes the browser lay the page out.
function offerMore() {
  const isOpen = bar.classList.contains("open");
  more.hidden = !isOpen && reasons.scrollHeight <= reasons.clientHeight + 1;
  write(more, isOpen ? "Less" : `All ${reasons.children.length}`);
}
new MutationObserver(offerMore).observe(reasons, { childList: true });
more.addEventListener("click", () => {
  more.ariaExpanded = String(bar.classList.toggle("open"));
  offerMore();
});
addEventListener("resize", offerMore);

// The compositor plays this to its end even if the page's script hangs. Each update winds it back.
const freeze = frozen.animate({ opacity: [0, 1] }, { delay: FROZEN_MS, duration: 200, fill: "forwards" });

/** Writes the safety state and its reasons into the top bar. */
export function updateSafety(nowMs) {
  freeze.currentTime = 0;
  const safety = rig.status?.safety ?? LOST;
  const state = safety.state === "armed" && safety.paused ? "paused" : safety.state;
  const { name, action, label, usual } = STATES[state];
  const notice = (["disarmed", "paused"].includes(state) && safety.arming_notice) || "";
  if (state !== shown.state || Boolean(notice) !== Boolean(shown.notice)) shown = { state, notice, sinceMs: nowMs };
  bar.dataset.state = state;
  write(title, name);
  write(next, label);
  const isReady = mayStart() && nowMs - shown.sinceMs >= SETTLE_MS;
  const isUnapplied = state === "disarmed" && unapplied.reason !== "";
  next.disabled = action !== "disarm" && (!isReady || isUnapplied);
  [resume.hidden, resume.disabled] = [state !== "paused", !isReady];
  const canOnlyTransfer = state === "disarmed" && safety.arm_blockers.length > 0 && safety.transfer_blockers.length === 0;
  [forTransfers.hidden, forTransfers.disabled] = [!(canOnlyTransfer && rig.status.device?.abilities.includes("transfers")), !isReady || isUnapplied];
  const unconfirmed = rig.stops.isOverdue && "The stop was not confirmed, and is being repeated. Press the hardware emergency stop.";
  refill(alerts, [unconfirmed, nowMs - loadedMs > CONNECT_MS && whyUnfit(), notice], (texts) =>
    texts.map((text, index) => text && h(`p.callout.${index < 2 ? "danger" : "warning"}`, {}, text)));
  const verb = { disarmed: "arm", paused: "resume" }[state];
  const causes = verb ? safety.arm_blockers.map((text) => `Cannot ${verb}: ${text}`) : [...safety.reasons];
  if (isUnapplied) causes.push(`Cannot arm: ${unapplied.reason}`);
  if (state === "paused" && safety.for_transfers) causes.unshift("Armed only to stand up or sit down.");
  const isMoving = ["walking", "stopping"].includes(rig.latest("exo/state")?.mode);
  if (isMoving && state === "fault") causes.unshift("The legs are still moving.");
  const isDriven = state === "armed" && rig.latest("command")?.uses_decoders;
  if (isDriven && Object.values(rig.status.trust).some((trust) => trust.state === "paused")) causes.push("Waiting until the signal is trusted again.");
  // Only three lines show, and a warning that stands all visit must not hide a new one.
  const standing = safety.warnings.filter((text) => !causes.some((cause) => cause.endsWith(text)));
  newestFirst = [...standing.filter((text) => !newestFirst.includes(text)), ...newestFirst.filter((text) => standing.includes(text))];
  const [headline, advice] = transferNotice(safety.transfer);
  refill(reasons, [headline, headline ? [advice] : causes.length ? causes : [usual], newestFirst], ([, lines, warnings]) => [
    headline && h("li.transfer", {}, headline),
    lines.map((text) => h("li", {}, text)),
    warnings.map((text) => h("li.warning", {}, text)),
  ]);
}
