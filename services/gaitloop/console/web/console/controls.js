import { fill, fixed, h, minutes, write } from "../common/dom.js";
import { attempt, button } from "./actions.js";
import { holdButton } from "./hold.js";
import { mayStart, rig, start } from "./rig.js";
import { transferControls, updateTransfers } from "./transfers.js";

const command = (action) => start("/commands", { action });
const changeWalk = (action) => start("/commands", { action, only_while_walking: true });
const trial = () => rig.latest("protocol")?.trial;

let restingSinceMs = null;

const walk = button("Walk", () => command("walk"), "primary");
const step = button("Step", () => command("step"));
const slower = button("−", () => changeWalk("decelerate"));
const faster = button("+", () => changeWalk("accelerate"));
const target = h("output", { "aria-label": "Target speed", "aria-live": "off" });
// What the button offers, which may be a moment older than the trial. Withdraw must never activate.
let offered = null;
const activate = h("button.primary", {
  onclick: () => (offered?.activated ? rig.stops.send("deactivate") : attempt(() => start("/trial/activate", { trial: offered?.number }))),
}, "Activate trial");
const trigger = button("Trigger", () => start("/trial/trigger"));
const stop = h("button.stop", { onclick: () => rig.stops.send("pause") }, "Stop walking");
const rest = h("button.rest", { onclick: () => rig.stops.send("disarm").then(() => (restingSinceMs = performance.now())) }, "Rest");
// A double click on Withdraw must not activate the trial again.
activate.addEventListener("click", (event) => event.detail > 1 && event.stopImmediatePropagation(), { capture: true });
slower.ariaLabel = "Slower";
faster.ariaLabel = "Faster";

const groups = { start: h("div", {}, walk, step), speed: h("div", {}, slower, target, faster), trial: h("div", {}, activate, trigger) };
fill(
  document.querySelector("#controls"),
  h("div", {}, holdButton),
  Object.values(groups),
  h("div", {}, transferControls, stop, rest),
);

/** Enables those of the bottom bar's controls that can be used now. */
export function updateControls(nowMs) {
  const [protocol, now, { isArmed }] = [rig.latest("protocol", Infinity)?.protocol ?? "manual", trial(), rig];
  const mayGo = mayStart() && !rig.isPaused && !rig.status.safety.returning && !rig.status.safety.transfer;
  // Without fresh word of a trial that was activated, it can still be withdrawn.
  if (rig.latest("protocol") || !offered?.activated) offered = now;
  const isUpright = (rig.latest("exo/state", Infinity)?.posture ?? "upright") === "upright";
  groups.start.hidden = protocol !== "manual" || !isUpright;
  groups.speed.hidden = protocol === "cued" || !isUpright;
  groups.trial.hidden = protocol !== "cued" || !isUpright;
  write(stop, isUpright && !rig.status?.safety.transfer ? "Stop walking" : "Stop");
  updateTransfers();
  for (const control of [walk, step, slower, faster]) control.disabled = !(isArmed && mayGo);
  write(target, `${fixed(rig.status?.target_speed_kmh, 1)} km/h`);
  write(activate, offered?.activated ? "Withdraw trial" : "Activate trial");
  activate.disabled = !offered || offered.phase === "move" || (!offered.activated && (offered.phase === "attempt" || !mayGo));
  trigger.disabled = !(mayGo && now?.activated && now.phase === "attempt");
  // The status that still says "armed" may be a moment older than the click.
  const isWorking = isArmed || rig.latest("protocol")?.calibration?.state === "running";
  if (isWorking && nowMs - restingSinceMs > 1000) restingSinceMs = null;
  write(rest, restingSinceMs === null ? "Rest" : `Resting ${minutes(Math.max(nowMs - restingSinceMs, 0) / 1000)}`);
}
